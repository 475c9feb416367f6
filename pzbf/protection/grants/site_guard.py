"""Constraint generation for one site's beams, whose mean EIRP must stay under the caps of its grant.

Each cap covers a sector of azimuth. The solver is given constraints at a few azimuths in each sector, and the
check uses many more. Here a "ratio" is the mean EIRP divided by its cap.
"""

import math
from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.protection.beam_constraints import BeamConstraints, LeakageConstraints, ScoredBeams
from pzbf.protection.constraint_generation import SITE_BEAMS, Findings, Guard, Round
from pzbf.protection.field.covariance import covariance, envelope, series_at
from pzbf.protection.grants.grant import Grants
from pzbf.protection.protection import Protection

# Over one sector, an antenna pattern is close to a polynomial whose degree is the number of azimuths that the
# solver constrains. The check samples the pattern at this many times as many Chebyshev nodes. Between those
# it exceeds its highest sample by a factor of at most 1 / cos(pi / 64), or 0.12%. That is safe, because the
# check accepts only samples that are 0.2% under the cap.
OVERSAMPLING = 32
# A sector's EIRP is constrained at about one azimuth for each radian by which the phase across the array
# changes over the sector, and at this many more.
SPARE_NODES = 3


def chebyshev_nodes(ends: Array, count: int) -> Array:
    """`count` Chebyshev nodes in each of S intervals, as [S, count]. `ends` is [S, 2].

    The nodes include both ends and are denser near them, which suits the sampling of a polynomial.
    """
    return ends[:, :1] + np.diff(ends) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2


@dataclass(frozen=True)
class SiteFindings(Findings):
    ratios: Array  # The mean EIRP divided by its cap, as [sectors, checked azimuths in each sector].


class SiteGuard(Guard[BeamConstraints, ScoredBeams, SiteFindings]):
    """Keeps one site's mean EIRP under the caps of its grant, at every azimuth of the grant's sectors."""

    tuning = SITE_BEAMS

    def __init__(self, protection: Protection, grants: Grants, site: int) -> None:
        self.protection, self.site, self.array = protection, site, protection.world.array_of(site)
        sectors = slice(*grants.arcs.first[site : site + 2])
        ends, self.cap_w = grants.arcs.ends[sectors], grants.cap_w[sectors]
        count = math.ceil((self.array.turn_rate + 2) * (ends[0, 1] - ends[0, 0])) + SPARE_NODES
        self.checked_azimuths = chebyshev_nodes(ends, OVERSAMPLING * count)
        nominal = self._constraints(chebyshev_nodes(ends, count).ravel(), np.repeat(self.cap_w, count))
        self.first = BeamConstraints(nominal, self.tuning.target)

    def _constraints(self, azimuth: Array, cap_w: Array) -> LeakageConstraints:
        """Constraints that cap the site's mean EIRP at `cap_w` [N] toward `azimuth` [N], in radians."""
        protection = self.protection
        safe_gain = float(self.cap_w.min() / protection.world.budget_w[self.site])
        rays, rest = protection.rays(np.array([self.site]), azimuth[None], safe_gain, by_trials=False)
        floor = protection.floor_gain + rest
        return LeakageConstraints(rays[:, :, 0].copy(), rays[:, :, 1:].copy(), floor, cap_w)

    def check(self, constraints: BeamConstraints, design: ScoredBeams, number: int) -> SiteFindings:
        protection, beams, azimuths = self.protection, design.beams, self.checked_azimuths
        steered = series_at(covariance(self.array, protection.errors).pattern_series(beams), azimuths)
        steered *= envelope(protection.world, protection.errors, self.site, azimuths)
        ratios = (steered + protection.floor_gain * power(beams).sum()) / self.cap_w[:, None]
        return SiteFindings(float(ratios.max()), ratios.max() <= self.tuning.accepted, ratios)

    def revise(self, last: Round[BeamConstraints, ScoredBeams, SiteFindings]) -> BeamConstraints:
        """Add a constraint at each local maximum of the mean EIRP that failed the check."""
        ratios = last.findings.ratios
        padded = np.pad(ratios, ((0, 0), (1, 1)))
        peak = (ratios >= np.maximum(padded[:, :-2], padded[:, 2:])) & (ratios > self.tuning.accepted)
        added = self._constraints(self.checked_azimuths[peak], self.cap_w[np.nonzero(peak)[0]])
        return BeamConstraints(last.constraints.nominal.joined(added), self.tuning.target_in(last.number + 1))
