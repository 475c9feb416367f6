"""One interface through which grants see both kinds of zone: square cells, and a real protection area.

A "ratio" is the interference divided by its limit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import PathsToward, Radiation
from pzbf.protection.area.worst_places import Found, WorstPlaceSearch
from pzbf.protection.constraint_generation import AREA_GRANTS, CELL_GRANTS, Tuning
from pzbf.protection.grants.grant import Grants, wrapped
from pzbf.protection.interference import BATCH_PATHS, Detail, InterferenceMap
from pzbf.protection.peaks import find_peaks
from pzbf.protection.protection import Protection
from pzbf.solvers.movelist.exposure import Exposure
from pzbf.solvers.movelist.radar import Radar
from pzbf.world.geography import CORNERS
from pzbf.world.terrain.geodesics import EARTH_KM

# The arc of azimuths that a site's grant covers extends at least this far beyond the zone on either side.
ARC_MARGIN = np.radians(0.05)
# The first protection points of a zone of square cells are up to this many of the cells' centres, and up to
# this many places on the zone's convex hull.
FIRST_POINTS = 25
# Grants for a whole area assume that the radar's main beam is wider, on each side, by this fraction of its
# width. Two sites may be in the true beam together at only a tiny place, which a search would miss. They are
# in the wider beam together over a stretch that is long enough to be found.
BEAM_MARGIN = 0.02
# A site's interference counts only within its neighbourhood distance. That disc is enclosed in a polygon with
# this many sides per quadrant.
DISC_STEPS = 8

# A function of this type takes the interference over each path from a site to a place, and estimates the
# total interference-to-limit ratios, as [places, radar azimuths].
Estimate = Callable[[Exposure], Array]


class GrantRegion(ABC):
    """The zone that grants protect. Its places are in km for square cells, and in degrees for a real area."""

    points: Array  # Constraint generation starts with these protection points, as [points, 2].
    tuning: Tuning

    def __init__(self, protection: Protection) -> None:
        self.protection, self.world = protection, protection.world

    @abstractmethod
    def toward(self, points: Array, among: Array) -> PathsToward:
        """The paths to `points` [P, 2] from the sites that the mask `among` selects."""

    @abstractmethod
    def outline(self) -> tuple[Array, Array]:
        """Site indices [N] and places [N, 2] in km, which outline what each site reaches of the zone.

        All that a site reaches lies within the convex hull of the places that are listed for it.
        """

    @abstractmethod
    def worst_granted(self, grants: Grants, estimate: Estimate, thorough: bool) -> Found:
        """Search for the worst places if every site radiates all that it is granted.

        Returns the places and their interference-to-limit ratios by `estimate`, the highest first.
        """

    @abstractmethod
    def worst_sent(self, beams: Array, between: bool) -> Array:
        """The places [N, 2] where `beams` [links, antennas] cause the most mean interference, worst first.

        Only the cells' centres or the area's first protection points are ranked, unless the search should
        also look `between` them.
        """

    def arcs(self) -> tuple[Array, Array]:
        """The middle and the width of the arc of azimuths in which each site can reach the zone.

        Both are in radians, and the middle is measured from the site's broadside. A site gets the full circle
        if the zone spans half of its horizon or more, or if it cannot reach the zone at all.
        """
        world, (site, places_km) = self.world, self.outline()
        offsets = (places_km - world.site_km[site]) @ np.array([1, 1j])
        middle = np.zeros(len(world.links), complex)
        np.add.at(middle, site, offsets)
        angles = wrapped(np.angle(offsets) - np.angle(middle)[site])
        low, high = np.full((2, len(middle)), [[np.inf], [-np.inf]])
        np.minimum.at(low, site, angles)
        np.maximum.at(high, site, angles)
        narrow = (low <= high) & (high - low < np.pi)
        low, high = np.where(narrow, [low, high], 0)
        # The arcs are measured on a flat map. On the Earth, a true azimuth differs from the map's by less
        # than (radius of the study / radius of the Earth)^2 radians, so each arc is widened by that much.
        margin = ARC_MARGIN + (world.geography.radius_km / EARTH_KM) ** 2 * bool(world.geography.centre)
        width = np.where(narrow, np.minimum(high - low + 2 * margin, 2 * np.pi), 2 * np.pi)
        return wrapped(np.angle(middle) + (low + high) / 2 - world.broadside), width


def full_exposure(toward: PathsToward, grants: Grants) -> Exposure:
    """The interference over each path, relative to the limit, if every site radiates its whole grant."""
    return toward.at(grants.eirp_bound_w(toward.unit.device, toward.azimuth))


def _highest_first(places: Array, levels: Array) -> Found:
    order = np.argsort(-levels, kind="stable")
    return places[order], levels[order]


class CellRegion(GrantRegion):
    """A zone of square cells, protected everywhere or at the cells' centres. The radar is isotropic."""

    tuning = CELL_GRANTS

    def __init__(self, protection: Protection) -> None:
        from scipy.spatial import ConvexHull

        super().__init__(protection)
        cell_km = self.world.cell_km
        corners = (cell_km[:, None] + self.world.settings.cell_size_km * CORNERS).reshape(-1, 2)
        outer = ConvexHull(corners).vertices
        self.hull_km = corners[outer] if protection.whole_cells else cell_km[outer // len(CORNERS)]
        samples = [each[:: -(-len(each) // FIRST_POINTS)] for each in (self.hull_km, cell_km)]
        self.points = np.unique(np.vstack(samples), axis=0)

    def toward(self, points: Array, among: Array) -> PathsToward:
        sites, world = np.flatnonzero(among), self.world
        level = world.path_gain(points)[sites].T.ravel() / self.protection.limit_w
        point, device = np.repeat(np.arange(len(points)), len(sites)), np.tile(sites, len(points))
        unit = Exposure(len(points), point, device, level, np.zeros(len(level)), ~among, Radar())
        return PathsToward(points, unit, world.azimuths(points)[sites].T.ravel())

    def outline(self) -> tuple[Array, Array]:
        sites = len(self.world.links)
        return np.repeat(np.arange(sites), len(self.hull_km)), np.tile(self.hull_km, (sites, 1))

    def worst_granted(self, grants: Grants, estimate: Estimate, thorough: bool) -> Found:
        return self._peaks(_GrantMap(self, grants, estimate, thorough), self.protection.whole_cells)

    def worst_sent(self, beams: Array, between: bool) -> Array:
        return self._peaks(self.protection.interference(beams), between)[0]

    def _peaks(self, surface: InterferenceMap, between: bool) -> Found:
        """Places and their levels, highest first: the cells' centres, or the local maxima `between` them."""
        if not between:
            return _highest_first(self.world.cell_km, surface.exact(self.world.cell_km))
        peaks = find_peaks(surface, np.arange(len(self.world.cell_km)))
        # A peak on the edge between two cells is found once for each of them, so duplicates are removed.
        places, first = np.unique(peaks.points.round(9), axis=0, return_index=True)
        return _highest_first(places, peaks.watts[first])


class _GrantMap(InterferenceMap):
    """The estimated interference-to-limit ratio by place, if every site radiates its whole grant."""

    def __init__(self, zone: CellRegion, grants: Grants, estimate: Estimate, thorough: bool) -> None:
        self.zone, self.world, self.grants, self.total = zone, zone.world, grants, estimate
        # The search chooses its grid from the number of lobes per radian in the antenna patterns. A granted
        # EIRP changes only from sector to sector, so the greatest number of sectors per radian is used
        # instead.
        sectors = float(((grants.arcs.count > 1) * grants.arcs.count / grants.arcs.width).max())
        self.detail = Detail(sectors, least_steps=2, samples_per_ripple=8 if thorough else 4, refinements=4)

    def estimate(self, points: Array) -> Array:
        points, which = np.unique(points.round(9), axis=0, return_inverse=True)
        step, grants = max(4 * BATCH_PATHS // len(self.world.links), 4), self.grants
        parts = (self.zone.toward(points[i : i + step], grants.on_air) for i in range(0, len(points), step))
        return np.vstack([self.total(full_exposure(part, grants)) for part in parts])[which.ravel(), 0]


class AreaRegion(GrantRegion):
    """A real protection area, or only its points if it has no outline. Places are longitude and latitude."""

    def __init__(self, protection: Protection) -> None:
        super().__init__(protection)
        self.near = Neighbourhood(self.world)
        self.points, self.radar = self.near.region.points, self.near.radar
        self.whole_area = protection.whole_cells and self.near.region.shape is not None
        self.tuning = AREA_GRANTS.scaled(self.near.reserve if self.whole_area else 1)
        if self.whole_area:
            self.radar = replace(self.radar, spare_deg=BEAM_MARGIN * self.radar.beamwidth_deg)

    def toward(self, points: Array, among: Array) -> PathsToward:
        return self._paths(self.near.pairs(points, among))

    def _paths(self, pairs: Pairs) -> PathsToward:
        """The paths between pairs of a place and a site, as seen by the radar with its widened main beam."""
        toward = PathsToward.over(self.near, pairs)
        return replace(toward, unit=replace(toward.unit, radar=self.radar))

    def outline(self) -> tuple[Array, Array]:
        shapely, region, site_km = require("shapely", "sites"), self.near.region, self.world.site_km
        points = shapely.multipoints(region.to_km(self.points))
        zone = shapely.union(region.shape or shapely.Polygon(), points)
        # The flat map distorts a distance by less than this factor, so each site's reach is enlarged by it.
        stretch = 1 + (self.world.geography.radius_km / EARTH_KM) ** 2
        radius_km = np.nan_to_num(self.near.study.reach_km) * stretch / np.cos(np.pi / 4 / DISC_STEPS) + 0.01
        discs = shapely.buffer(shapely.points(site_km), radius_km, quad_segs=DISC_STEPS)
        hulls = shapely.convex_hull(shapely.intersection(discs, zone))
        return shapely.get_coordinates(hulls, return_index=True)[::-1]

    def worst_granted(self, grants: Grants, estimate: Estimate, thorough: bool) -> Found:
        def exposed(pairs: Pairs) -> Exposure:
            return full_exposure(self._paths(pairs), grants)

        if self.whole_area:
            search = WorstPlaceSearch(self.near, exposed, estimate, grants.on_air)
            return search.worst_places(thorough, self.tuning.target, self.tuning.max_new_points)
        ratios = estimate(exposed(self.near.pairs(self.points, grants.on_air)))
        return _highest_first(self.points, ratios.max(axis=1))

    def worst_sent(self, beams: Array, between: bool) -> Array:
        radiation = Radiation(self.world, beams)
        if between and self.near.region.shape is not None:
            return radiation.search(self.near.with_new_survey()).worst_places()[0]
        ratios = radiation.mean_ratios(self.toward(self.points, radiation.on_air))
        return _highest_first(self.points, ratios.max(axis=1))[0]


def grant_region(protection: Protection) -> GrantRegion:
    """The zone that grants must protect: a real area if the setting `rule` is given, else square cells."""
    return AreaRegion(protection) if protection.world.settings.rule else CellRegion(protection)
