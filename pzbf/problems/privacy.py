"""`privacy`: what an attacker learns of the radar's cell, and what hiding it costs the network."""

import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, InputError, SolverError, shown, suggestion
from pzbf.core.streams import Stream
from pzbf.core.units import w_to_dbm
from pzbf.formats.search_folders import Folder
from pzbf.privacy import measures
from pzbf.privacy.hijack import belief_after, draw_zones, hijack
from pzbf.privacy.measures import BeliefScorer, Estimate
from pzbf.privacy.mechanisms import FIXED, MOST_CELLS, Grid, Mechanism
from pzbf.problems.hiding.inputs import PrivacyInputs, read_inputs
from pzbf.problems.hiding.privacy_declarations import MECHANISMS, OPTIMAL, PrivacyOutcome, PrivacySettings
from pzbf.problems.hiding.zone_beams import Designs, Served, draws_of_each
from pzbf.problems.outcome import Outcome
from pzbf.problems.problem import Problem, Size
from pzbf.problems.scoring import off_the_air
from pzbf.settings.common import Settings
from pzbf.solvers.evaluate import complaint
from pzbf.world.channels import Draw
from pzbf.world.geography import Geography

MEASURING, EXAMPLE, TRUSTING = range(3)  # its parts
AGREEMENT = 1e-4  # between the program's error and the recomputed one, relative


@dataclass(frozen=True)
class Attack:
    """The measures, and one example of what the attacker comes to believe."""

    estimate: Estimate
    radar_cell: int
    first_zone: int
    belief: Array  # [C]


class Privacy(Problem[Attack | None]):
    """The plan is the attack, unless the mechanism follows each draw's rates."""

    settings = PrivacySettings
    outcome = PrivacyOutcome
    headline = "attacker_error_km"
    has_beams = False
    slow = True
    inputs: PrivacyInputs

    @classmethod
    def check(cls, settings: Settings) -> None:
        name = PrivacySettings.of(settings).mechanism
        if name not in MECHANISMS and ":" not in name:
            hint = suggestion(name.lower(), MECHANISMS)
            raise InputError(f"unknown mechanism {shown(name)}; {hint} (your own is written module:function)")

    @classmethod
    def check_size(cls, settings: Settings, geography: Geography | None) -> None:
        size, own = Size.of(settings, geography), PrivacySettings.of(settings)
        if size.cells > MOST_CELLS:
            raise InputError(
                f"the limit of problem privacy is {MOST_CELLS:,} cells, not {size.cells:,}; use larger cells"
            )
        super().check_size(settings, geography)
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

    @classmethod
    def read_inputs(cls, settings: Settings, geography: Geography | None, folder: Folder) -> PrivacyInputs:
        return read_inputs(settings, geography, folder)

    @property
    def own(self) -> PrivacySettings:
        return PrivacySettings.of(self.world.settings)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.world.cell_km, self.world.settings.cell_size_km)

    @cached_property
    def scorer(self) -> BeliefScorer:
        return BeliefScorer(self.world.cell_km, self.world.settings.cell_size_km)

    @cached_property
    def designs(self) -> Designs:
        return Designs(self.protection, self.scheme)

    @cached_property
    def fixed_mechanism(self) -> Mechanism:
        mechanism = self.inputs.own or FIXED[self.own.mechanism](self.grid, self.own.zone_side)
        return mechanism.used(self.inputs.prior)

    def plan(self) -> Attack | None:
        return None if self.own.mechanism == OPTIMAL else self._attack(self.fixed_mechanism)

    def solve(self, draw: Draw, plan: Attack | None) -> Outcome:
        start = time.perf_counter()
        try:
            mechanism, remark = (self.fixed_mechanism, "") if plan else self._optimal(draw)
            served = [self.designs.served(draw, zone) for zone in mechanism.zones]
            if not any(each.link_power_w.any() for each in served):
                raise InfeasibleError("no zone of the mechanism leaves a link on the air")
            outcome = self._outcome(mechanism, served, plan or self._attack(mechanism), remark)
        except InfeasibleError as error:
            nowhere = np.zeros(len(self.world.cell_km), bool)
            outcome = replace(off_the_air(self.world, nowhere, str(error)), sum_rate=0.0)
        return replace(outcome, seconds=time.perf_counter() - start)

    def _optimal(self, draw: Draw) -> tuple[Mechanism, str]:
        """The best mechanism at this draw's rates, and a remark if its family was thinned."""
        from pzbf.privacy.optimal import (  # SciPy and HiGHS load only when they are needed
            candidate_zones,
            optimal,
        )

        prior, own = self.inputs.prior, self.own
        zones, step = candidate_zones(self.grid, own.zone_side, own.max_zones)
        served = [self.designs.served(draw, zone) if prior @ zone else None for zone in zones]
        if broken := next((each.broken for each in served if each and each.broken), None):
            raise SolverError(f"for one of the zones, {complaint(broken)}")
        rate = np.array([each.sum_rate if each else 0.0 for each in served])
        found, error_km = optimal(
            zones, rate, prior, self.scorer.distance_km, self.world.settings.min_sum_rate, own.max_hit
        )
        mechanism = found.used(prior)
        # The program's own account is no proof: the attacker's best reply is worked out afresh.
        _, replied, hit, _ = hijack(mechanism, prior, self.scorer, 1, self._generator(MEASURING)).mean
        if hit > (own.max_hit or 1) * (1 + AGREEMENT):
            raise SolverError(f"the program claims to keep to max_hit, but the hit is {hit:.6g}")
        if abs(replied - error_km) > AGREEMENT * self.scorer.distance_km.max():
            raise SolverError(f"the program claims an error of {error_km:.6g} km, but it is {replied:.6g} km")
        thinned = f"thinned to {len(zones):,} zones, with sides and places in steps of {step}; see max_zones"
        return mechanism, thinned if step > 1 else ""

    def _generator(self, part: int) -> np.random.Generator:
        return np.random.default_rng([self.world.settings.seed, Stream.PRIVACY, part])

    def _typical_cell(self) -> int:
        """For the example: neither the middle nor the edge, where mechanisms behave unusually."""
        prior, cell_km = self.inputs.prior, self.world.cell_km
        outward = np.argsort(np.hypot(*(cell_km - prior @ cell_km).T).round(9), kind="stable")
        return int(outward[np.searchsorted(prior[outward].cumsum(), 0.25)])

    def _attack(self, mechanism: Mechanism) -> Attack:
        from pzbf.privacy.colluders import Colluders, spread_evenly

        own, prior, generator = self.own, self.inputs.prior, self._generator(MEASURING)
        there = 1.0 * (np.arange(len(prior)) == self._typical_cell())
        (cell,), zones = draw_zones(mechanism, there, own.observations, 1, self._generator(EXAMPLE))
        if own.attacker == "hijack":
            estimate = hijack(mechanism, prior, self.scorer, own.observations, generator)
            belief = belief_after(mechanism, prior, zones)[0]
        elif not own.colluders or len(mechanism.zones) == 1:  # there is nothing to see, or nothing to tell
            belief = prior
            estimate = Estimate(self.scorer.score(prior[None], prior[None])[0], np.zeros(len(measures.NAMES)))
        else:
            sites = spread_evenly(np.arctan2(*self.world.site_km.T[::-1]), own.colluders)
            count = draws_of_each(len(mechanism.zones), own.attack_draws)
            team = Colluders(
                mechanism, prior, self.scorer, self.designs.sightings(mechanism.zones, sites, count)
            )
            exponent = team.best_exponent(own.observations, self._generator(TRUSTING))
            estimate = team.attack(own.observations, exponent, generator)
            picks = np.arange(own.observations)[:, None] % team.test.shape[1]
            belief = team.belief(team.test, zones, picks, exponent)[0]
        return Attack(estimate, int(cell), int(zones[0, 0]), belief)

    def _outcome(self, mechanism: Mechanism, served: list[Served], attack: Attack, remark: str) -> Outcome:
        """Rates and sizes are means over the zones, by how often each is picked; peaks are the worst."""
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
