"""What holds one site's beams to its grant, at every azimuth of its sectors: the second promise."""

import math

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.protection.cell_guards import RowGuard, Scored
from pzbf.protection.constraint_generation import SITE_BEAMS
from pzbf.protection.field.covariance import covariance, envelope, series_at
from pzbf.protection.grants.grant import Grants
from pzbf.protection.protection import Protection, Rows

# Over a sector the pattern is a polynomial of about the rows' degree. Between this many times as many
# Chebyshev nodes it passes its highest sample by at most 1 / cos(pi / 64), which `SITE_BEAMS` allows for.
FINER = 32
SPARE_NODES = 3


def chebyshev_nodes(ends: Array, count: int) -> Array:
    """[S, count] from end to end of each of S intervals, and closer toward their ends, as ripples are."""
    return ends[:, :1] + np.diff(ends) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2


class SiteGuard(RowGuard):
    """Its rows are azimuths in the site's sectors, and its load is the largest share of a cap."""

    pace = SITE_BEAMS

    def __init__(self, protection: Protection, grants: Grants, site: int) -> None:
        self.protection, self.site, self.array = protection, site, protection.world.array_of(site)
        own = slice(*grants.arcs.first[site : site + 2])
        ends, self.cap_w = grants.arcs.ends[own], grants.cap_w[own]
        count = math.ceil((self.array.turn_rate + 2) * (ends[0, 1] - ends[0, 0])) + SPARE_NODES
        self.fine = chebyshev_nodes(ends, FINER * count)
        self.rows = self._rows(chebyshev_nodes(ends, count).ravel(), np.repeat(self.cap_w, count))
        self.tighten()

    def _rows(self, azimuth: Array, cap_w: Array) -> Rows:
        """The mean EIRP, ``R(phi) + floor gain I``, toward azimuths [N] whose caps are `cap_w` [N]."""
        protection = self.protection
        harmless = float(self.cap_w.min() / protection.world.budget_w[self.site])
        rays, rest = protection.rays(np.array([self.site]), azimuth[None], harmless, by_trials=False)
        return Rows(rays[:, :, 0].copy(), rays[:, :, 1:].copy(), protection.floor_gain + rest, cap_w)

    def simulate(self, design: Scored) -> bool:
        """The rows are exact, and the evaluator has judged them."""
        return True

    def search(self, design: Scored) -> bool:
        """Holds if ``mean EIRP <= enough * cap`` on the fine nodes [S, N], in watts."""
        protection, beams = self.protection, design.beams
        steered = series_at(covariance(self.array, protection.errors).pattern_series(beams), self.fine)
        steered *= envelope(protection.world, protection.errors, self.site, self.fine)
        self.used = (steered + protection.floor_gain * power(beams).sum()) / self.cap_w[:, None]
        self.load = float(self.used.max())
        return self.load <= self.pace.enough

    def add_places(self) -> None:
        around = np.pad(self.used, ((0, 0), (1, 1)))
        peak = (self.used >= np.maximum(around[:, :-2], around[:, 2:])) & (self.used > self.pace.enough)
        self.rows = self.rows.joined(self._rows(self.fine[peak], self.cap_w[np.nonzero(peak)[0]]))

    def tighten(self) -> None:
        self.share = self.margin
