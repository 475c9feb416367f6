"""A network's grants, which are caps on each site's mean EIRP, and the sectors of azimuth that they cover."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array

# Near the edge between two sectors, the assumed EIRP ramps up to the higher of their two caps. The ramp takes
# this fraction of a sector's width.
RAMP = 0.25


def wrapped(angle: Array) -> Array:
    """The same angle in radians, between -pi and pi."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


class SectorPosition(NamedTuple):
    """Where some directions lie among their sites' sectors. Each array has an entry for each direction."""

    sector: Array  # The sector of azimuth that contains each direction, or else the nearest sector.
    neighbour: Array  # The adjacent sector of azimuth, on the side that each direction is closer to.
    # How far the assumed EIRP has ramped up to the adjacent sector's cap, if that cap is higher. It is 1 on
    # the edge between the two sectors, and falls linearly to 0 a quarter of a sector away. It is 0 if there
    # is no adjacent sector.
    share: Array
    outside: Array  # True if the direction lies in none of its site's sectors of azimuth.


@dataclass(frozen=True, eq=False)
class Arcs:
    """For each site, the arc of azimuths in which it can reach the zone, cut into one or more equal sectors.

    Each field has an entry for each site: the `middle` and the `width` of its arc, and its `count` of
    sectors. Angles are in radians, anticlockwise from the site's broadside. The sectors of all sites are
    numbered in one sequence, site by site.
    """

    middle: Array
    width: Array
    count: Array

    @cached_property
    def first(self) -> Array:
        """The index of each site's first sector, followed by the total number of sectors."""
        return np.r_[0, self.count.cumsum()]

    @cached_property
    def site(self) -> Array:
        """For each sector, the index of the site that it belongs to."""
        return np.repeat(np.arange(len(self.count)), self.count)

    @cached_property
    def ends(self) -> Array:
        """The least and the greatest azimuth of each sector, as [sectors, 2] in radians."""
        site = self.site
        steps = (np.arange(len(site)) - self.first[site])[:, None] + [0, 1]
        return self.middle[site, None] + self.width[site, None] * (steps / self.count[site, None] - 0.5)

    def locate(self, site: Array, azimuth: Array) -> SectorPosition:
        """Find the sector of each `azimuth`, in radians, among those of its `site`. The two broadcast."""
        count, width, first = self.count[site], self.width[site], self.first[site]
        offset = wrapped(azimuth - self.middle[site]) / width
        along = np.clip(offset + 0.5, 0, 1 - 1e-12) * count
        sector = along.astype(int)
        inside = along - sector
        neighbour = sector + np.where(inside < 0.5, -1, 1)
        exists = ((neighbour >= 0) & (neighbour < count)) | ((width >= 2 * np.pi) & (count > 1))
        share = exists * np.maximum(1 - np.minimum(inside, 1 - inside) / RAMP, 0)
        return SectorPosition(first + sector, first + neighbour % count, share, np.abs(offset) > 0.5)


@dataclass(frozen=True, eq=False)
class Grants:
    """The caps on the mean EIRP of all sites. A site with a cap of zero in any sector is off the air."""

    arcs: Arcs
    cap_w: Array  # Each sector has one cap, in watts, on the mean EIRP along the horizon at all its azimuths.
    # Outside the sectors of azimuth that face the zone, a site has no cap and can radiate up to this EIRP in
    # watts.
    usual_w: Array

    @cached_property
    def on_air(self) -> Array:
        """A mask of the sites that may transmit, because all their caps are above zero."""
        return np.minimum.reduceat(self.cap_w, self.arcs.first[:-1]) > 0

    def eirp_bound_w(self, site: Array, azimuth: Array) -> Array:
        """An upper bound on the mean EIRP that each `site` may radiate toward each `azimuth`, in radians.

        It equals the cap except near the edge of a sector, where it ramps up to the higher of the two caps.
        The bound is thus continuous within the arc, so a search for the worst place meets no jumps there.
        """
        position = self.arcs.locate(site, azimuth)
        cap_w = self.cap_w[position.sector]
        inside_w = cap_w + position.share * np.maximum(self.cap_w[position.neighbour] - cap_w, 0)
        return np.where(position.outside, self.usual_w[site], inside_w) * self.on_air[site]
