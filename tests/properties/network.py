"""The interference of a stored design, worked out from its beams, grants or bitmaps by plain sums.

M counts the sites, P the protected places, and A the radar's azimuths (one, for an isotropic radar).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tests.helpers import allowed_beams

# The quadrature of `PlainPanel` and pzbf's series for the same mean differ by less than this.
ROUNDING_DB = 0.01
TRIALS = 4000


class Verdict(NamedTuple):
    """How near a design comes to the limit."""

    excess_db: float  # the mean interference over the limit; with grants, if every site sends its whole grant
    share_over: float | None  # under protection_quantile, the share of trials that exceeds the limit


def watts(dbm):
    return 10 ** (dbm / 10 - 3)


@dataclass
class PlainNetwork:
    """A row of a result, and the geometry that the test worked out for it."""

    row: object
    positions: list  # [M] each site's position in the site file
    panels: list  # [M] of PlainPanel
    facing_deg: np.ndarray  # [M] each broadside, clockwise from north
    bearing_deg: np.ndarray  # [M, P] from each site toward each place, clockwise from north
    gain: np.ndarray  # [M, P, A] of each path, times that of the radar's antenna

    def __post_init__(self):
        self.limit_w = watts(self.row["threshold_dbm"])
        self.azimuth = np.radians(self.facing_deg[:, None] - self.bearing_deg)
        served_by = self.row.links()["position"].to_numpy()
        self.beams = [self.row.beams[served_by == position] for position in self.positions]

    def _excess_db(self, eirp_w):
        """The worst interference over the limit, where the sites send `eirp_w` [M, P]."""
        return 10 * np.log10(np.einsum("mp,mpa->pa", eirp_w, self.gain).max() / self.limit_w + 1e-30)

    def mean_eirp_w(self):
        """[M, P] what the design's beams send toward each place."""
        sites = zip(self.panels, self.beams, self.azimuth, strict=True)
        return np.array([panel.mean_eirp_w(beams, azimuth).sum(axis=1) for panel, beams, azimuth in sites])

    def mean_excess_db(self):
        return self._excess_db(self.mean_eirp_w())

    def share_of_trials_over(self, eirp_w, beams_toward):
        """The largest share of Monte Carlo trials that exceeds the limit, at the three worst places.

        The mean EIRP `eirp_w` [M, P] ranks the places, and `beams_toward(place)` gives each site's beams.
        """
        mean_w, rng, shares = np.einsum("mp,mpa->pa", eirp_w, self.gain), np.random.default_rng(0), []
        for place in np.argsort(-mean_w.max(axis=1))[:3]:
            sites = zip(self.panels, beams_toward(place), self.azimuth[:, place], strict=True)
            sent_w = [panel.random_eirp_w(beams, azimuth, TRIALS, rng) for panel, beams, azimuth in sites]
            heard_w = self.gain[:, place, mean_w[place].argmax()] @ sent_w
            shares.append(np.mean(heard_w > self.limit_w * 10 ** (ROUNDING_DB / 10)))
        return max(shares)

    def granted_eirp_w(self, budget_w):
        """[M, P] each site's cap toward each place. Outside its sectors it may send all that it can."""
        grants, caps_w = self.row.grants(), np.zeros(self.bearing_deg.shape)
        for site, position in enumerate(self.positions):
            sectors = grants[grants["position"] == position]
            for sector in sectors.itertuples():
                width = (sector.to_azimuth_deg - sector.from_azimuth_deg) % 360 or 360
                inside = (self.bearing_deg[site] - sector.from_azimuth_deg) % 360 <= width
                caps_w[site, inside] = np.maximum(caps_w[site, inside], watts(sector.eirp_dbm))
            if len(sectors):
                caps_w[site, caps_w[site] == 0] = budget_w[site] * self.panels[site].peak_gain
        return caps_w

    def worst_allowed_beams(self):
        """Each site's most harmful allowed beam toward each place, at its whole power.

        Returns the beams [M, P, K] and their mean EIRP [M, P].
        """
        eirp_w = np.zeros(self.bearing_deg.shape)
        worst = np.zeros((*eirp_w.shape, self.row["antennas"]), complex)
        for line in self.row.codebook().itertuples():
            site, beams = (
                self.positions.index(line.position),
                watts(line.power_dbm) ** 0.5 * allowed_beams(line),
            )
            each_w = self.panels[site].mean_eirp_w(beams, self.azimuth[site])
            worst[site], eirp_w[site] = beams[each_w.argmax(axis=1)], each_w.max(axis=1)
        return worst, eirp_w

    def assert_beams_obey_the_bitmaps(self):
        """Each beam is an allowed one, and a site's beams together keep to its power."""
        lines = {line.position: line for line in self.row.codebook().itertuples()}
        for position, beams in zip(self.positions, self.beams, strict=True):
            for beam in beams[beams.any(axis=1)]:
                alignment = abs(allowed_beams(lines[position]).conj() @ beam) / np.linalg.norm(beam)
                assert alignment.max() > 1 - 1e-9
                assert (abs(beams) ** 2).sum() <= watts(lines[position].power_dbm) * (1 + 1e-9)

    def judge(self, budget_w):
        """Assert every promise of the design, for sites with the budgets `budget_w` [M]."""
        scenario, power_w = self.row.scenario, np.array([(abs(beams) ** 2).sum() for beams in self.beams])
        assert (power_w <= np.multiply(budget_w, 1 + 1e-9)).all(), "a budget is exceeded"

        eirp_w, worst = self.mean_eirp_w(), None
        if scenario.scheme == "codebook":
            self.assert_beams_obey_the_bitmaps()
            worst, eirp_w = self.worst_allowed_beams()
        permitted_w = eirp_w
        if scenario.coordination == "grants":
            permitted_w = self.granted_eirp_w(budget_w)
            assert (eirp_w <= permitted_w * 10 ** (ROUNDING_DB / 10)).all(), "a grant is exceeded"
            assert self.row.grants()["position"].value_counts().max() <= scenario.grant_sectors
        excess_db, quantile = self._excess_db(permitted_w), scenario.protection_quantile
        if quantile is None:
            assert excess_db <= ROUNDING_DB, "the mean exceeds the limit"
            return Verdict(excess_db, None)

        share = self.share_of_trials_over(
            eirp_w, lambda place: self.beams if worst is None else worst[:, place, None]
        )
        sampling_error = np.sqrt(quantile * (1 - quantile) / TRIALS)
        assert share <= 1 - quantile + 3.5 * sampling_error, "the quantile exceeds the limit"
        return Verdict(excess_db, share)
