"""A network's grants, and the sectors of azimuth that they cover."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array

RAMP = 0.25  # of a sector's width; this near its edge, a place is charged some of the next sector's cap


def wrapped(angle: Array) -> Array:
    """Radians, from -pi to pi."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


class SectorPosition(NamedTuple):
    """Where N directions fall among their sites' sectors."""

    sector: Array  # the sector
    neighbour: Array  # the nearer of its neighbours
    share: Array  # of that neighbour: 1 on their common edge, and 0 from `RAMP` inside
    outside: Array  # no sector holds the direction; `own` is then the nearest


@dataclass(frozen=True, eq=False)
class Arcs:
    """For M sites, the arc in which each can reach the zone, cut into equal sectors: S in all.

    Angles are in radians, anticlockwise from each array's broadside. Every site has a sector.
    """

    middle: Array  # [M]
    width: Array  # [M] up to a whole turn
    count: Array  # [M] sectors

    @cached_property
    def first(self) -> Array:
        """[M + 1] where each site's sectors start."""
        return np.r_[0, self.count.cumsum()]

    @cached_property
    def site(self) -> Array:
        """[S]."""
        return np.repeat(np.arange(len(self.count)), self.count)

    @cached_property
    def ends(self) -> Array:
        """[S, 2] each sector's least and greatest azimuth."""
        site = self.site
        steps = (np.arange(len(site)) - self.first[site])[:, None] + [0, 1]
        return self.middle[site, None] + self.width[site, None] * (steps / self.count[site, None] - 0.5)

    def locate(self, site: Array, azimuth: Array) -> SectorPosition:
        """`site` and `azimuth` broadcast together."""
        count, width = self.count[site], self.width[site]
        off = wrapped(azimuth - self.middle[site]) / width
        along = np.clip(off + 0.5, 0, 1 - 1e-12) * count
        own = along.astype(int)
        inside = along - own
        beside = own + np.where(inside < 0.5, -1, 1)
        there = ((beside >= 0) & (beside < count)) | ((width >= 2 * np.pi) & (count > 1))
        share = there * np.maximum(1 - np.minimum(inside, 1 - inside) / RAMP, 0)
        return SectorPosition(
            self.first[site] + own, self.first[site] + beside % count, share, np.abs(off) > 0.5
        )


@dataclass(frozen=True, eq=False)
class Grants:
    """A site whose caps are zero is off the air."""

    arcs: Arcs
    cap_w: Array  # [S] on the mean EIRP along the horizon, at every azimuth of the sector
    usual_w: Array  # [M] the most that a site can send outside its sectors

    @cached_property
    def on_air(self) -> Array:
        """[M]."""
        return np.minimum.reduceat(self.cap_w, self.arcs.first[:-1]) > 0

    def eirp_bound_w(self, site: Array, azimuth: Array) -> Array:
        """The most mean EIRP that keeps to the grants toward `azimuth`; near a sector's edge, a bound on it.

        The bound ramps up to the higher of the two caps, so that a search meets no leap between places.
        """
        seen = self.arcs.locate(site, azimuth)
        own_w = self.cap_w[seen.sector]
        inside_w = own_w + seen.share * np.maximum(self.cap_w[seen.neighbour] - own_w, 0)
        return np.where(seen.outside, self.usual_w[site], inside_w) * self.on_air[site]
