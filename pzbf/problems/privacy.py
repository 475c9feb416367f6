"""The problem `privacy`: what an attacker learns of the radar's cell, and what hiding it costs the network.

A mechanism picks a zone of cells that includes the radar's, and the beams protect that whole zone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, InputError, SolverError, shown, suggestion
from pzbf.core.streams import Stream
from pzbf.core.units import w_to_dbm
from pzbf.privacy import measures
from pzbf.privacy.colluders import Colluders, spread_evenly
from pzbf.privacy.hijack import belief_after, draw_zones, hijack
from pzbf.privacy.measures import BeliefScorer, Estimate
from pzbf.privacy.mechanisms import FIXED, MOST_CELLS, Mechanism
from pzbf.privacy.optimal import candidate_zones, optimal
from pzbf.problems.hiding.inputs import MECHANISMS, OPTIMAL, PrivacyInputs, PrivacySettings, read_inputs
from pzbf.problems.hiding.zone_beams import ZoneDesigner, ZoneService, draws_of_each
from pzbf.problems.outcome import Outcome, column
from pzbf.problems.problem import Problem, Size
from pzbf.problems.scoring import off_air_columns, zone_columns
from pzbf.settings.common import Settings
from pzbf.solvers.evaluate import complaint
from pzbf.world.channels import Draw

# Separate random streams for the privacy measures, for the reported example, and for tuning the colluders.
MEASURING, EXAMPLE, TEMPERING = range(3)
AGREEMENT = 1e-4  # the relative tolerance with which the optimal mechanism's claims are checked


LOW, HIGH = "Lower end of its 95% interval; the value itself if exact.", "Upper end of that interval."


@dataclass(frozen=True, kw_only=True)
class PrivacyOutcome(Outcome):
    """The columns that say how well an attacker can locate the radar."""

    attacker_bits: float | None = column(
        "float", "The entropy of the attacker's belief about the radar.", "Attacker's doubt (bits)", ".3f"
    )
    attacker_bits_low: float | None = column("float", LOW)
    attacker_bits_high: float | None = column("float", HIGH)
    attacker_error_km: float | None = column(
        "float", "The distance from the radar to the attacker's best guess.", "Attacker's error (km)", ".3f"
    )
    attacker_error_km_low: float | None = column("float", LOW)
    attacker_error_km_high: float | None = column("float", HIGH)
    attacker_hit: float | None = column(
        "float", "The chance that the attacker's likeliest cell is the radar's.", "Chance of a hit", ".3f"
    )
    attacker_hit_low: float | None = column("float", LOW)
    attacker_hit_high: float | None = column("float", HIGH)
    search_area_km2: float | None = column(
        "float",
        "The area that the attacker searches, likeliest cell first, before it finds the radar.",
        "Area searched (km²)",
        ".3f",
    )
    search_area_km2_low: float | None = column("float", LOW)
    search_area_km2_high: float | None = column("float", HIGH)
    zones_used: int | None = column("int", "Number of zones that the mechanism can pick.", "Zones used")
    radar_cell: int | None = column(
        "int", "The radar's cell in one example attack, whose first zone fills zone_mask and link_power_w."
    )
    attacker_belief: list[float] | None = column(
        "floats", "The probability that the attacker gives to each cell in the example of radar_cell."
    )


@dataclass(frozen=True)
class Attack:
    """An attacker's expected privacy measures, and one example of an attack for the figures."""

    estimate: Estimate
    radar_cell: int  # the radar's cell in the example
    first_zone: int  # the index of the first zone that the radar is given in the example
    belief: Array  # [C] the attacker's posterior over the C cells at the end of the example


class Privacy(Problem[Attack | None]):
    """The plan is the simulated attack on the mechanism, and each draw designs beams for all of its zones.

    The optimal mechanism depends on each draw's sum rates, so it has no plan and is attacked in each draw.
    """

    settings = PrivacySettings
    outcome = PrivacyOutcome
    headline = "attacker_error_km"
    has_beams = False
    slow = True
    inputs: PrivacyInputs
    read_inputs = staticmethod(read_inputs)

    @classmethod
    def check(cls, settings: Settings) -> None:
        name = PrivacySettings.of(settings).mechanism
        if name not in MECHANISMS and ":" not in name:
            hint = suggestion(name.lower(), MECHANISMS)
            raise InputError(f"unknown mechanism {shown(name)}; {hint} (your own is written module:function)")

    @classmethod
    def check_size(cls, settings: Settings, size: Size) -> None:
        """Also refuse too many cells for an attacker's beliefs, or too many designs for colluders to hold."""
        own = PrivacySettings.of(settings)
        if size.cells > MOST_CELLS:
            raise InputError(
                f"the limit of problem privacy is {MOST_CELLS:,} cells, not {size.cells:,}; use larger cells"
            )
        super().check_size(settings, size)
        if own.attacker == "colluding":
            if own.colluders > size.transmitters:
                raise InputError(
                    f"colluders, {own.colluders}, is more than the {size.transmitters} transmitters"
                )
            zones = size.cells // own.zone_side**2 + 1 if own.mechanism == "tiled" else size.cells
            designs = zones * draws_of_each(zones, own.attack_draws)
            limits.check_memory(
                designs * (16.0 * size.links * settings.antennas + 160.0 * zones + 400.0 * own.colluders),
                f"the {designs:,} designs that colluders learn from",
            )

    @property
    def own(self) -> PrivacySettings:
        """The settings that only this problem has."""
        return PrivacySettings.of(self.world.settings)

    @cached_property
    def scorer(self) -> BeliefScorer:
        return BeliefScorer(self.world.cell_km, self.world.settings.cell_size_km)

    @cached_property
    def designer(self) -> ZoneDesigner:
        return ZoneDesigner(self.protection, self.scheme)

    @cached_property
    def fixed_mechanism(self) -> Mechanism:
        """The mechanism that the settings name, without the zones that it never picks. Not for `optimal`."""
        inputs, own = self.inputs, self.own
        return (inputs.user_mechanism or FIXED[own.mechanism](inputs.grid, own.zone_side)).used(inputs.prior)

    def plan(self) -> Attack | None:
        return None if self.own.mechanism == OPTIMAL else self._attack(self.fixed_mechanism)

    def solve(self, draw: Draw, plan: Attack | None) -> Outcome:
        try:
            mechanism, remark = (self.fixed_mechanism, "") if plan else self._optimal(draw)
            served = [self.designer.served(draw, zone) for zone in mechanism.zones]
            if not any(each.link_power_w.any() for each in served):
                raise InfeasibleError("no zone of the mechanism leaves a link on the air")
            return self._outcome(mechanism, served, plan or self._attack(mechanism), remark)
        except InfeasibleError as error:
            no_zone = zone_columns(self.world, np.zeros(len(self.world.cell_km), bool))
            return Outcome(**no_zone, **off_air_columns(self.world, str(error)), sum_rate=0.0)

    def _optimal(self, draw: Draw) -> tuple[Mechanism, str]:
        """The optimal mechanism for this draw's sum rates, and a remark if `max_zones` left zones out."""
        prior, own = self.inputs.prior, self.own
        zones, step = candidate_zones(self.inputs.grid, own.zone_side, own.max_zones)
        served = [self.designer.served(draw, zone) if prior @ zone else None for zone in zones]
        if broken := next((each.broken for each in served if each and each.broken), None):
            raise SolverError(f"for one of the zones, {complaint(broken)}")
        rate = np.array([each.sum_rate if each else 0.0 for each in served])
        found, error_km = optimal(
            zones, rate, prior, self.scorer.distance_km, self.world.settings.min_sum_rate, own.max_hit
        )
        mechanism = found.used(prior)
        # Check the linear program's claims independently, by attacking the mechanism that it returned.
        _, true_km, hit, _ = hijack(mechanism, prior, self.scorer, 1, self._generator(MEASURING)).mean
        if hit > (own.max_hit or 1) * (1 + AGREEMENT):
            raise SolverError(f"the program claims to keep to max_hit, but the hit is {hit:.6g}")
        if abs(true_km - error_km) > AGREEMENT * self.scorer.distance_km.max():
            raise SolverError(f"the program claims an error of {error_km:.6g} km, but it is {true_km:.6g} km")
        thinned = f"thinned to {len(zones):,} zones, with sides and places in steps of {step}; see max_zones"
        return mechanism, thinned if step > 1 else ""

    def _generator(self, part: int) -> np.random.Generator:
        return np.random.default_rng([self.world.settings.seed, Stream.PRIVACY, part])

    def _typical_cell(self) -> int:
        """The cell in which the radar stands in the example of an attack.

        The cells nearer to the prior's mean position hold about a quarter of the prior. This choice avoids
        the middle and the edge of the grid, where mechanisms behave unusually.
        """
        prior, cell_km = self.inputs.prior, self.world.cell_km
        outward = np.argsort(np.hypot(*(cell_km - prior @ cell_km).T).round(9), kind="stable")
        return int(outward[np.searchsorted(prior[outward].cumsum(), 0.25)])

    def _attack(self, mechanism: Mechanism) -> Attack:
        """Measure the settings' attacker against `mechanism`, and run one example of its attack."""
        own, prior, generator = self.own, self.inputs.prior, self._generator(MEASURING)
        cell = self._typical_cell()
        in_that_cell = 1.0 * (np.arange(len(prior)) == cell)
        zones = draw_zones(mechanism, in_that_cell, own.observations, 1, self._generator(EXAMPLE))
        if own.attacker == "hijack":
            estimate = hijack(mechanism, prior, self.scorer, own.observations, generator)
            belief = belief_after(mechanism, prior, zones)[0]
        elif not own.colluders or len(mechanism.zones) == 1:  # The attacker learns nothing beyond the prior.
            belief = prior
            estimate = Estimate(self.scorer.score(prior[None], prior[None])[0], np.zeros(len(measures.NAMES)))
        else:
            sites = spread_evenly(np.arctan2(*self.world.site_km.T[::-1]), own.colluders)
            count = draws_of_each(len(mechanism.zones), own.attack_draws)
            sightings = self.designer.sightings(mechanism.zones, sites, count)
            team = Colluders(mechanism, prior, self.scorer, sightings)
            exponent = team.best_exponent(own.observations, self._generator(TEMPERING))
            estimate = team.attack(own.observations, exponent, generator)
            picks = np.arange(own.observations)[:, None] % team.test.shape[1]
            belief = team.belief(team.test, zones, picks, exponent)[0]
        return Attack(estimate, cell, int(zones[0, 0]), belief)

    def _outcome(
        self, mechanism: Mechanism, served: list[ZoneService], attack: Attack, remark: str
    ) -> Outcome:
        """Combine the designs for all of the mechanism's zones into one outcome.

        Rates and sizes are means over the zones, weighted by their probabilities. The peak interference is
        that of the worst zone. The beams and the links' powers are those of the example's first zone.
        """
        chance, cells = self.inputs.prior @ mechanism.choice, mechanism.zones.sum(axis=1)
        links = np.array([np.count_nonzero(each.link_power_w) for each in served])
        broken = next((each.broken for each in served if each.broken), ())
        silent = f"{(links == 0).sum():,} zones leave no link on the air" if not links.all() else ""
        in_cells_w, example = max(each.in_cells_w for each in served), served[attack.first_zone]
        protected_w = in_cells_w if self.protection.whole_cells else max(each.at_points_w for each in served)
        return PrivacyOutcome(
            status="failed" if broken else "ok",
            message=complaint(broken) or "; ".join(filter(None, [remark, silent])),
            breaks_limit=bool(broken),
            sum_rate=float(chance @ [each.sum_rate for each in served]),
            links_served=round(chance @ links),
            zone_cells=round(chance @ cells),
            privacy_bits=float(chance @ np.log2(cells)),
            zone_area_km2=float(chance @ cells) * self.scorer.area_km2,
            peak_interference_dbm=w_to_dbm(protected_w),
            peak_in_cells_dbm=w_to_dbm(in_cells_w),
            zone_mask=mechanism.zones[attack.first_zone].tolist(),
            link_power_w=example.link_power_w.tolist(),
            beams=None if example.beams is None else example.beams.ravel().view(float).tolist(),
            zones_used=len(cells),
            radar_cell=attack.radar_cell,
            attacker_belief=attack.belief.tolist(),
            **measures.as_columns(attack.estimate),
        )
