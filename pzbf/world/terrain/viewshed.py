"""The places of an area that one antenna sees best, found by walking radials over a height map.

A place at distance d is scored by free space and by one knife edge, at the highest horizon on the way to it:

    loss = d^2 J(v),  v = (horizon's angle - place's angle) sqrt(2 d d1 / (wavelength (d - d1)))

where d1 is the horizon's distance, and J is ITU-R P.526's diffraction loss as a ratio. The score only ranks
places. ITM then gives the level at the best of them.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.compiled.array_table import Real1, Real2, Table, Whole1
from pzbf.core.compiled.kernel import Kernel
from pzbf.world.terrain.height_map import BLOCK, HeightMap

RADIALS = 7200  # the number of radials in a whole turn. They are 0.05 degrees apart, which is 90 m at 100 km
WAYS = np.column_stack([wave(np.arange(RADIALS) * 2 * np.pi / RADIALS) for wave in (np.sin, np.cos)])
# One knife edge cannot tell how far behind a second ridge the shadow ends. So a radial gives its best place
# in each of several bands of distance, which end this far past its first place in the area.
BAND_ENDS_KM = np.array([1.0, 4.0, 12.0, 30.0, np.inf])
BEND = 1 / (2 * 8.5e6)  # the drop of the effective earth, in metres per square metre of distance
NEAREST_HORIZON = 2.5  # in pixels; the map is too coarse to say what nearer ground hides

Single2 = Annotated[Array, np.dtype(np.float32), 2]


class Antenna(NamedTuple):
    place_km: Array  # [2] on the map
    altitude_m: float  # above the sea
    reach_km: float  # places farther than this do not count


class Sights(NamedTuple):
    """N places, each the one of least estimated loss on one radial within one band of distance."""

    radial: Array  # clockwise from the map's north, from 0 to RADIALS - 1
    band: Array
    distance_km: Array
    loss: Array  # the estimated loss as a ratio, up to a constant factor

    def offsets_km(self, chosen: Array) -> Array:
        """[n, 2] from the antenna to the chosen places."""
        return WAYS[self.radial[chosen]] * self.distance_km[chosen, None]


class Walk(Table):
    """R radials from one antenna, over a height map."""

    metres: Single2
    ceiling_m: Single2  # the highest ground in and beside each block of pixels
    start: Real1  # the antenna's column and row, in pixels
    step: Real2  # [R, 2] columns and rows in a metre of each radial
    first: Whole1  # [R + 1] where each radial's entries start in `crossing_m`
    crossing_m: Real1  # the distances at which it enters the area, and leaves it, in turn
    band_ends_m: Real1
    distance_m: Real2  # [R, B] output: the distance of the best place in each of B bands
    loss: Real2  # [R, B] output: that place's estimated loss; infinite on entry


def best_sights(
    ground: HeightMap, edges_km: Array, antenna: Antenna, radar_m: float, wavelength_m: float, radials: Array
) -> Sights:
    """The places of an area that an antenna sees best, on the radials that the mask [RADIALS] marks.

    `edges_km` [E, 2, 2] are the E segments of the area's outline.

    The antenna stands outside the area. `radar_m` is the radar's height above the ground.
    """
    radial, crossing_km = _crossings(edges_km - antenna.place_km, antenna.reach_km, radials)
    radial, first = np.unique(radial, return_index=True)
    ways, shape = WAYS[radial], (len(radial), len(BAND_ENDS_KM))
    walk = Walk(
        metres=ground.metres,
        ceiling_m=ground.ceiling_m,
        start=(antenna.place_km - ground.corner_km) / ground.pixel_km,
        step=ways / (1e3 * ground.pixel_km),
        first=np.r_[first, len(crossing_km)],
        crossing_m=1e3 * crossing_km,
        band_ends_m=1e3 * BAND_ENDS_KM,
        distance_m=np.zeros(shape),
        loss=np.full(shape, np.inf),
    )
    walk_radials(walk, antenna.altitude_m, radar_m, wavelength_m, 1e3 * ground.pixel_km)
    row, band = np.nonzero(np.isfinite(walk.loss))
    return Sights(radial[row], band, walk.distance_m[row, band] / 1e3, walk.loss[row, band])


def radial_of(way_km: Array) -> Array:
    """[...] the number of the radial, with its fraction, along which each of [..., 2] leads."""
    radial = np.arctan2(way_km[..., 0], way_km[..., 1]) * (RADIALS / (2 * np.pi)) % RADIALS
    return radial % RADIALS  # a hair west of north rounds up to a whole turn


def _crossings(edges_km: Array, reach_km: float, radials: Array) -> tuple[Array, Array]:
    """Where radials from the origin enter and leave the area within reach: [N] radials, and [N] distances."""
    ends = radial_of(edges_km)
    low, high = ends.min(axis=1), ends.max(axis=1)
    over_north = high - low > RADIALS / 2
    first = np.ceil(np.where(over_north, high, low)).astype(int)
    count = np.ceil(np.where(over_north, low, high)).astype(int) + RADIALS * over_north - first
    edge = np.repeat(np.arange(len(first)), count)
    radial = (np.arange(len(edge)) - np.repeat(count.cumsum() - count - first, count)) % RADIALS
    edge, radial = edge[radials[radial]], radial[radials[radial]]

    start, side, way = edges_km[edge, 0], edges_km[edge, 1] - edges_km[edge, 0], WAYS[radial]
    with np.errstate(all="ignore"):
        distance = _cross(start, side) / _cross(way, side)
    order = np.lexsort((distance, radial))
    # A radial crosses the outline an odd number of times only through rounding, and is then dropped.
    order = order[np.bincount(radial, minlength=RADIALS)[radial[order]] % 2 == 0]
    radial, spans = radial[order][::2], distance[order].reshape(-1, 2)
    near = (spans[:, 0] >= 0) & (spans[:, 0] < reach_km)
    return np.repeat(radial[near], 2), np.fmin(spans[near], reach_km).ravel()


def _cross(one: Array, other: Array) -> Array:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def _score(distance: float, angle: float, horizon: float, horizon_m: float, wavelength_m: float) -> float:
    """The estimated loss to a place as a ratio, up to a constant. Angles are elevations at the antenna."""
    beyond = max(distance - horizon_m, 1.0)
    v = max((horizon - angle) * math.sqrt(2 * distance * horizon_m / (wavelength_m * beyond)), -0.78) - 0.1
    return (distance * (math.sqrt(v * v + 1) + v)) ** 2


def _ground_m(metres: Array, x: float, y: float) -> float:
    """The bilinear elevation at the fractional column `x` and row `y` of the height map."""
    column, row = int(x), int(y)
    south = metres[row, column] + (x - column) * (metres[row, column + 1] - metres[row, column])
    north = metres[row + 1, column] + (x - column) * (metres[row + 1, column + 1] - metres[row + 1, column])
    return south + (y - row) * (north - south)


def elevation(rise_m: Any, distance: Any) -> Any:
    """The angle at which the antenna sees something that is `rise_m` higher than itself."""
    return rise_m / distance - BEND * distance


@Kernel
def walk_radials(walk: Walk, altitude_m: float, radar_m: float, wavelength_m: float, pixel_m: float) -> None:
    """Find the place of least estimated loss on each radial in each band.

    The walk goes a block at a time. It looks at a block's pixels only if its highest ground could raise the
    horizon, or could give a lower loss than the best so far.
    """
    metres, ceiling_m, crossing_m, first = walk.metres, walk.ceiling_m, walk.crossing_m, walk.first
    band_ends_m, losses, distances_m = walk.band_ends_m, walk.loss, walk.distance_m
    for n in range(len(losses)):
        (x0, y0), (east, north) = walk.start, walk.step[n]
        entry_m, horizon, horizon_m, distance, band = crossing_m[first[n]], -1e3, 1.0, 1.0, 0
        for k in range(first[n], first[n + 1]):
            inside = (k - first[n]) % 2 == 1
            while distance < crossing_m[k]:
                while distance >= entry_m + band_ends_m[band]:
                    band += 1
                x, y = x0 + east * distance, y0 + north * distance
                top_m = ceiling_m[int(y) // BLOCK, int(x) // BLOCK]
                stride = pixel_m if top_m else BLOCK * pixel_m  # the sea is flat
                stop = min(distance + BLOCK * pixel_m, crossing_m[k], entry_m + band_ends_m[band])
                steepest = elevation(top_m - altitude_m, distance if top_m > altitude_m else stop)
                matters = steepest > horizon
                if inside and not matters:
                    loss = _score(distance, steepest + radar_m / distance, horizon, horizon_m, wavelength_m)
                    matters = loss < losses[n, band]
                while matters and distance < stop:
                    x, y = x0 + east * distance, y0 + north * distance
                    angle = elevation(_ground_m(metres, x, y) - altitude_m, distance)
                    if inside:
                        loss = _score(distance, angle + radar_m / distance, horizon, horizon_m, wavelength_m)
                        if loss < losses[n, band]:
                            losses[n, band], distances_m[n, band] = loss, distance
                    if angle > horizon and distance > NEAREST_HORIZON * pixel_m:
                        horizon, horizon_m = angle, distance
                    distance += stride
                distance = stop
