"""The worst place on each short stretch of a line, at any azimuth of the radar.

Along a stretch each device's level changes slowly, but its gain leaps as it enters the radar's beam. Two loud
devices may share the beam for only a hundred metres, which a grid would miss. So the paths are computed at
the ends alone, the levels are interpolated, and geometry says where each device enters and leaves.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.region import Region, highest_apart
from pzbf.solvers.movelist.exposure import Exposure
from pzbf.solvers.movelist.radar import BACK_GAIN, Radar

STEPS = 128  # of a stretch
LEAST_TURN = 1e-9  # in radians, so that a device straight ahead needs no case of its own
HOT = 0.7  # of the highest peak; the scan goes on beside peaks above this


def expected_peaks(
    near: Neighbourhood, exposure: Callable[[Array], Exposure], hot_km: Array, thorough: bool
) -> Array:
    """[Q, 2] in km, the highest first. `exposure` gives what the devices put on places, in degrees.

    The scan follows the edge beside the places `hot_km` [H, 2]. A thorough one goes on to lines deeper in the
    area, each beside the high peaks of the last.
    """
    region, found, heights = near.region, np.zeros((0, 2)), np.zeros(0)
    for rings, within_km in islice(_lines(region), None if thorough else 1):
        stretches = np.vstack([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])
        stretches = stretches[KDTree(hot_km).query(stretches.mean(axis=1))[0] < within_km]
        if not len(stretches):
            break
        batches = [stretches[batch] for batch in near.batches(len(stretches), len(near.taking_part))]
        along, height = np.vstack([_worst_on_each(near, exposure, batch) for batch in batches]).T
        peaks = stretches[:, 0] + along[:, None] * (stretches[:, 1] - stretches[:, 0])
        found, heights = np.vstack([found, peaks]), np.r_[heights, height]
        hot_km = peaks[height > HOT * heights.max()]
    return region.nearest(found[highest_apart(found, heights, region.stride_km / 16)])


def _lines(region: Region) -> Iterator[tuple[list[Array], float]]:
    """Rings to scan, and how far each may be from the last: the edge, its bends, and ever deeper."""
    shapely, stride = require("shapely", "sites"), region.stride_km
    yield region.rings(region.shape, stride), stride
    bends = shapely.segmentize(region.shape.simplify(stride / 64), stride / 3)
    yield [shapely.get_coordinates(ring)[1:] for ring in shapely.get_rings(shapely.get_parts(bends))], stride
    depth = stride / 2
    while not (core := region.shape.buffer(-depth)).is_empty:
        yield region.rings(core, stride), depth + stride
        depth *= 2


def _worst_on_each(near: Neighbourhood, exposure: Callable[[Array], Exposure], stretches_km: Array) -> Array:
    """[S, 2] `worst_on_stretch` of the mean levels, for stretches [S, 2, 2]."""
    ends_km, ends = np.unique(stretches_km.reshape(-1, 2), axis=0, return_inverse=True)
    to_true_north = np.exp(-1j * np.radians(near.region.local.true_north_deg(ends_km)))
    seen, found = exposure(near.region.local.to_degrees(ends_km)), []
    mean = seen.mean_level()
    for both in ends.reshape(-1, 2):
        levels = np.zeros((2, len(near.taking_part)))
        for row, pairs in enumerate(map(seen.pairs_of, both)):
            levels[row, seen.device[pairs]] = mean[pairs]
        heard = np.flatnonzero(levels.any(axis=0))
        ways = (near.world.site_km[heard] - ends_km[both, None]) @ np.array([1j, 1])
        found.append(worst_on_stretch(seen.radar, ways * to_true_north[both, None], levels[:, heard]))
    return np.array(found)


def worst_on_stretch(radar: Radar, ways: Array, levels: Array) -> tuple[float, float]:
    """``argmax_t`` and ``max_t`` of ``max_a sum_n gain(a, bearing_n(t)) level_n(t)``, for t from 0 to 1.

    `ways` [2, N] lead from both ends to N devices, as ``north + 1j east``; `levels` [2, N] are theirs there.
    """
    device, row, enters, leaves = _in_beam(radar, ways)
    first, after = np.ceil(STEPS * enters).astype(int), np.floor(STEPS * leaves).astype(int) + 1
    along, shape = np.linspace(0, 1, STEPS + 1), (len(radar.azimuths_deg), STEPS + 2)
    loads = np.zeros((shape[0], STEPS + 1))
    for level, weight in zip(levels, (1 - along, along), strict=True):
        changes = np.zeros(shape)
        np.add.at(changes.ravel(), row * shape[1] + first, level[device])
        np.subtract.at(changes.ravel(), row * shape[1] + after, level[device])
        loads += weight * ((1 - BACK_GAIN) * changes.cumsum(axis=1)[:, :-1] + BACK_GAIN * level.sum())
    worst = loads.max(axis=0)
    # The peak lies at one end of its window. A step inside, it survives a small error of the map.
    inside = np.convolve(np.pad(worst, 1, "edge"), [1, 2, 1], "valid") * (worst > 0.995 * worst.max())
    return float(along[inside.argmax()]), float(worst.max())


def _in_beam(radar: Radar, ways: Array) -> tuple[Array, Array, Array, Array]:
    """Each time that a device is in the beam: the device, the azimuth's number, and from which t to which.

    The bearing turns by T over the stretch. It has turned by x at
    ``t = r0 sin x / (r0 sin x + r1 sin(T - x))``, where r0 and r1 are the distances from the ends.
    """
    start, turn = np.angle(ways[0]), np.angle(ways[1] / ways[0])
    turn = np.where(np.abs(turn) < LEAST_TURN, LEAST_TURN, turn)
    half = np.radians(radar.beamwidth_deg / 2 + radar.spare_deg)
    order = np.argsort(radar.azimuths_deg)
    azimuths = (np.radians(radar.azimuths_deg[order]) + 2 * np.pi * np.arange(-2, 2)[:, None]).ravel()
    low = np.searchsorted(azimuths, start + np.minimum(turn, 0) - half)
    count = np.searchsorted(azimuths, start + np.maximum(turn, 0) + half) - low
    device = np.repeat(np.arange(len(start)), count)
    azimuth = np.arange(len(device)) - np.repeat(count.cumsum() - count - low, count)
    turn, (r0, r1) = turn[device], np.abs(ways)[:, device]
    edges = azimuths[azimuth] - start[device] + np.array([[-half], [half]])
    turned = np.clip(edges, np.minimum(turn, 0), np.maximum(turn, 0))
    behind = r0 * np.sin(turned)
    t = behind / (behind + r1 * np.sin(turn - turned))
    return device, order[azimuth % len(order)], t.min(axis=0), t.max(axis=0)
