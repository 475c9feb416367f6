"""What grants need to know of a zone, be it cells or an area under a rule."""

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
from pzbf.protection.interference import CHUNK, Detail, InterferenceMap
from pzbf.protection.peaks import find_peaks
from pzbf.protection.protection import Protection
from pzbf.solvers.movelist.exposure import Exposure
from pzbf.solvers.movelist.radar import Radar
from pzbf.world.geography import CORNERS
from pzbf.world.terrain.geodesics import EARTH_KM

LEAST_SPARE = np.radians(0.05)  # by which an arc passes the zone at each end
FIRST_CELLS = 25  # whose centres are among the first points, beside as many corners of the zone
# Of the radar's beamwidth. Grants over a surface are charged for a beam this much wider on each side, so that
# devices which share the true beam at all share this one for long enough to be found.
SPARE_BEAM = 0.02
DISC_STEPS = 8  # a quarter of the polygon that is drawn round a site's reach

# From each pair's load at its site's whole grant [N], an estimate of what is judged on every row, [P, A].
Estimate = Callable[[Exposure], Array]


class GrantRegion(ABC):
    """Loads are in units of the limit. Places are in the zone's own coordinates."""

    points: Array  # [P, 2] to start from
    tuning: Tuning  # of the rounds that make its grants

    def __init__(self, protection: Protection) -> None:
        self.protection, self.world = protection, protection.world

    @abstractmethod
    def toward(self, points: Array, among: Array) -> PathsToward:
        """The paths to `points` from the sites `among` [M]."""

    @abstractmethod
    def outline(self) -> tuple[Array, Array]:
        """Sites [N], and places [N, 2] in km: a site reaches nothing outside the convex hull of its own."""

    @abstractmethod
    def worst_granted(self, grants: Grants, estimate: Estimate, thorough: bool) -> Found:
        """The search for the places that the grants load most."""

    @abstractmethod
    def worst_sent(self, beams: Array, between: bool) -> Found:
        """The places that beams [L, K] load most, on average: of the points, or `between` them too."""

    def arcs(self) -> tuple[Array, Array]:
        """[M] the middle and the width, in radians, of the azimuths in which each site can reach the zone.

        A site that the zone reaches half way round, or that reaches nothing, gets the whole turn.
        """
        world, (site, places_km) = self.world, self.outline()
        ways = (places_km - world.site_km[site]) @ np.array([1, 1j])
        middle = np.zeros(len(world.links), complex)
        np.add.at(middle, site, ways)
        turns = wrapped(np.angle(ways) - np.angle(middle)[site])
        low, high = np.full((2, len(middle)), [[np.inf], [-np.inf]])
        np.minimum.at(low, site, turns)
        np.maximum.at(high, site, turns)
        narrow = (low <= high) & (high - low < np.pi)
        low, high = np.where(narrow, low, 0), np.where(narrow, high, 0)
        # A geodesic leaves the straight line on the map by less than this.
        spare = LEAST_SPARE + (world.geography.radius_km / EARTH_KM) ** 2 * bool(world.geography.centre)
        width = np.where(narrow, np.minimum(high - low + 2 * spare, 2 * np.pi), 2 * np.pi)
        return wrapped(np.angle(middle) + (low + high) / 2 - world.broadside), width


def full_exposure(toward: PathsToward, grants: Grants) -> Exposure:
    """The pairs' levels if every site sends its whole grant."""
    return toward.at(grants.eirp_bound_w(toward.unit.device, toward.azimuth))


class CellRegion(GrantRegion):
    """Every candidate cell, whole or at its centre, with an isotropic radar. Places are in km."""

    tuning = CELL_GRANTS

    def __init__(self, protection: Protection) -> None:
        from scipy.spatial import ConvexHull

        super().__init__(protection)
        cell_km = self.world.cell_km
        corners = (cell_km[:, None] + self.world.settings.cell_size_km * CORNERS).reshape(-1, 2)
        outer = ConvexHull(corners).vertices
        self.hull_km = corners[outer] if protection.whole_cells else cell_km[outer // len(CORNERS)]
        spread = (each[:: -(-len(each) // FIRST_CELLS)] for each in (self.hull_km, cell_km))
        self.points = np.unique(np.vstack(list(spread)), axis=0)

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
        return self._peaks(_GrantedSurface(self, grants, estimate, thorough), self.protection.whole_cells)

    def worst_sent(self, beams: Array, between: bool) -> Found:
        places, watts = self._peaks(self.protection.interference(beams), between)
        return places, watts / self.protection.limit_w

    def _peaks(self, surface: InterferenceMap, between: bool) -> Found:
        if not between:
            return _highest_first(self.world.cell_km, surface.exact(self.world.cell_km))
        peaks = find_peaks(surface, np.arange(len(self.world.cell_km)))
        places, first = np.unique(peaks.points.round(9), axis=0, return_index=True)  # cells share edges
        return _highest_first(places, peaks.watts[first])


def _highest_first(places: Array, loads: Array) -> Found:
    order = np.argsort(-loads, kind="stable")
    return places[order], loads[order]


class _GrantedSurface:
    """The estimate, as a surface for `find_peaks`."""

    def __init__(self, zone: CellRegion, grants: Grants, estimate: Estimate, thorough: bool) -> None:
        self.zone, self.world, self.grants, self.judged = zone, zone.world, grants, estimate
        arcs = grants.arcs
        edges = float(((arcs.count > 1) * arcs.count / arcs.width).max())  # of sectors, in a radian
        self.detail = Detail(edges, least_steps=2, samples_per_ripple=8 if thorough else 4, refinements=4)

    def estimate(self, points: Array) -> Array:
        points, which = np.unique(points.round(9), axis=0, return_inverse=True)
        step, grants = max(4 * CHUNK // len(self.world.links), 4), self.grants
        parts = (self.zone.toward(points[i : i + step], grants.on_air) for i in range(0, len(points), step))
        return np.concatenate([self.judged(full_exposure(part, grants))[:, 0] for part in parts])[
            which.ravel()
        ]

    exact = estimate


class AreaRegion(GrantRegion):
    """A protection area under its rule; or its points, if it has no surface. Places are in degrees."""

    def __init__(self, protection: Protection) -> None:
        super().__init__(protection)
        self.near = Neighbourhood(self.world)
        self.points, self.radar = self.near.region.points, self.near.radar
        self.whole = protection.whole_cells and self.near.region.shape is not None
        self.tuning = AREA_GRANTS.scaled(self.near.reserve if self.whole else 1)
        if self.whole:
            self.radar = replace(self.radar, spare_deg=SPARE_BEAM * self.radar.beamwidth_deg)

    def toward(self, points: Array, among: Array) -> PathsToward:
        return self._over(self.near.pairs(points, among))

    def _over(self, pairs: Pairs) -> PathsToward:
        toward = PathsToward.over(self.near, pairs)
        return replace(toward, unit=replace(toward.unit, radar=self.radar))

    def outline(self) -> tuple[Array, Array]:
        shapely, region, site_km = require("shapely", "sites"), self.near.region, self.world.site_km
        zone = shapely.union(
            region.shape or shapely.Polygon(), shapely.multipoints(region.to_km(self.points))
        )
        stretch = 1 + (self.world.geography.radius_km / EARTH_KM) ** 2  # the map makes no length longer
        radius_km = np.nan_to_num(self.near.study.reach_km) * stretch / np.cos(np.pi / 4 / DISC_STEPS) + 0.01
        discs = shapely.buffer(shapely.points(site_km), radius_km, quad_segs=DISC_STEPS)
        hulls = shapely.convex_hull(shapely.intersection(discs, zone))
        return shapely.get_coordinates(hulls, return_index=True)[::-1]

    def worst_granted(self, grants: Grants, estimate: Estimate, thorough: bool) -> Found:
        def exposed(pairs: Pairs) -> Exposure:
            return full_exposure(self._over(pairs), grants)

        if self.whole:
            search = WorstPlaceSearch(self.near, exposed, estimate, grants.on_air)
            return search.worst_places(thorough, self.tuning.target, self.tuning.max_new_points)
        loads = estimate(exposed(self.near.pairs(self.points, grants.on_air)))
        return _highest_first(self.points, loads.max(axis=1))

    def worst_sent(self, beams: Array, between: bool) -> Found:
        radiation = Radiation(self.world, beams)
        if between and self.near.region.shape is not None:
            return radiation.search(self.near.with_new_survey()).worst_places()
        loads = radiation.mean_ratios(self.toward(self.points, radiation.on_air))
        return _highest_first(self.points, loads.max(axis=1))


def grant_region(protection: Protection) -> GrantRegion:
    return AreaRegion(protection) if protection.world.settings.rule else CellRegion(protection)
