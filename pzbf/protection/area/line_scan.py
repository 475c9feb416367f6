"""Finds the place with most interference on each short segment of a line, over all of the radar's azimuths.

Along a segment a device's path loss changes slowly, but its interference jumps by 25 dB when it enters the
radar's main beam. Two strong devices may be in the beam together for only a hundred metres, which a grid
would miss. So path losses are computed only at a segment's two ends and interpolated between them, and
geometry tells exactly where each device enters and leaves the beam.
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

STEPS = 128  # The interference along a line segment is evaluated in this many equal steps.
# A device's bearing is taken to turn by at least this many radians along a segment. A device in line with the
# segment would otherwise cause a division of zero by zero.
LEAST_TURN = 1e-9
# The scan moves deeper into the area only beside peaks of interference above this share of the highest one.
FOLLOWED_SHARE = 0.7


def expected_peaks(
    near: Neighbourhood, exposure: Callable[[Array], Exposure], starts_km: Array, thorough: bool
) -> Array:
    """Places where interpolation predicts peaks of aggregate interference, the highest first.

    The scan follows the area's edge, but only near `starts_km`, where interference is known to be high. A
    thorough scan goes on to lines ever deeper in the area, each near the high peaks of the line before.
    `exposure` gives the devices' interference at places in degrees. The starts and the result are arrays
    [places, 2] in km on the map.
    """
    region, found, heights = near.region, np.zeros((0, 2)), np.zeros(0)
    for rings, within_km in islice(_lines(region), None if thorough else 1):
        segments = np.vstack([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])
        segments = segments[KDTree(starts_km).query(segments.mean(axis=1))[0] < within_km]
        if not len(segments):
            break
        batches = near.batches(len(segments), len(near.taking_part))
        along, height = np.vstack([_worst_on_each(near, exposure, segments[batch]) for batch in batches]).T
        peaks = segments[:, 0] + along[:, None] * (segments[:, 1] - segments[:, 0])
        found, heights = np.vstack([found, peaks]), np.r_[heights, height]
        starts_km = peaks[height > FOLLOWED_SHARE * heights.max()]
    return region.nearest(found[highest_apart(found, heights, region.stride_km / 16)])


def _lines(region: Region) -> Iterator[tuple[list[Array], float]]:
    """The closed lines to scan, in turn: the area's edge twice, and then contours ever deeper inside it.

    The edge is first cut into equal segments, which may miss its corners, and then into shorter ones that
    follow them. Each line comes with a distance in km, and only its segments within that distance of an
    earlier peak are scanned.
    """
    shapely, stride = require("shapely", "sites"), region.stride_km
    yield region.rings(region.shape, stride), stride
    bends = shapely.segmentize(region.shape.simplify(stride / 64), stride / 3)
    yield [shapely.get_coordinates(ring)[1:] for ring in shapely.get_rings(shapely.get_parts(bends))], stride
    depth = stride / 2
    while not (core := region.shape.buffer(-depth)).is_empty:
        yield region.rings(core, stride), depth + stride
        depth *= 2


def _worst_on_each(near: Neighbourhood, exposure: Callable[[Array], Exposure], segments_km: Array) -> Array:
    """For each line segment, where along it the mean interference peaks, from 0 to 1, and how high it is.

    `segments_km` [S, 2, 2] holds the two ends of S segments on the map. The result has the shape [S, 2].
    """
    ends_km, ends = np.unique(segments_km.reshape(-1, 2), axis=0, return_inverse=True)
    to_true_north = np.exp(-1j * np.radians(near.region.local.true_north_deg(ends_km)))
    at_ends, found = exposure(near.region.local.to_degrees(ends_km)), []
    mean = at_ends.mean_level()
    for both in ends.reshape(-1, 2):
        levels = np.zeros((2, len(near.taking_part)))
        for end, pairs in enumerate(map(at_ends.pairs_of, both)):
            levels[end, at_ends.device[pairs]] = mean[pairs]
        active = np.flatnonzero(levels.any(axis=0))
        offsets = (near.world.site_km[active] - ends_km[both, None]) @ np.array([1j, 1])
        found.append(worst_on_stretch(at_ends.radar, offsets * to_true_north[both, None], levels[:, active]))
    return np.array(found)


def worst_on_stretch(radar: Radar, offsets: Array, levels: Array) -> tuple[float, float]:
    """The position t, from 0 to 1, and the height of the interference peak along one straight segment.

    The interference at t is ``max_a sum_n gain(a, bearing_n(t)) level_n(t)``, over the radar's azimuths a and
    N devices n, with each level linear in t.

    offsets: complex [2, N], from each end of the segment to each device, as ``north + 1j east``.
    levels: [2, N], each device's interference at each end, before the radar's antenna gain.
    """
    device, azimuth, enters, leaves = _in_beam(radar, offsets)
    first, after = np.ceil(STEPS * enters).astype(int), np.floor(STEPS * leaves).astype(int) + 1
    along, shape = np.linspace(0, 1, STEPS + 1), (len(radar.azimuths_deg), STEPS + 2)
    sums = np.zeros((shape[0], STEPS + 1))
    for level, weight in zip(levels, (1 - along, along), strict=True):
        changes = np.zeros(shape)
        np.add.at(changes.ravel(), azimuth * shape[1] + first, level[device])
        np.subtract.at(changes.ravel(), azimuth * shape[1] + after, level[device])
        sums += weight * ((1 - BACK_GAIN) * changes.cumsum(axis=1)[:, :-1] + BACK_GAIN * level.sum())
    worst = sums.max(axis=0)
    # The peak lies just where some device enters or leaves the radar's main beam, so a small error of the map
    # projection could lose it. Smoothing picks a nearly equal step at which that device is a little further
    # inside the beam.
    inside = np.convolve(np.pad(worst, 1, "edge"), [1, 2, 1], "valid") * (worst > 0.995 * worst.max())
    return float(along[inside.argmax()]), float(worst.max())


def _in_beam(radar: Radar, offsets: Array) -> tuple[Array, Array, Array, Array]:
    """The intervals of a segment in which a device is in the radar's main beam, for each radar azimuth.

    Returns four arrays with an entry for each interval: the device, the index of the azimuth, and the
    positions t, from 0 to 1, at which it starts and ends. If a device's bearing turns by T over the whole
    segment, then it has turned by x at ``t = r0 sin x / (r0 sin x + r1 sin(T - x))``, where r0 and r1 are its
    distances from the two ends.
    """
    start, turn = np.angle(offsets[0]), np.angle(offsets[1] / offsets[0])
    turn = np.where(np.abs(turn) < LEAST_TURN, LEAST_TURN, turn)
    half = np.radians(radar.beamwidth_deg / 2 + radar.spare_deg)
    order = np.argsort(radar.azimuths_deg)
    azimuths = (np.radians(radar.azimuths_deg[order]) + 2 * np.pi * np.arange(-2, 2)[:, None]).ravel()
    low = np.searchsorted(azimuths, start + np.minimum(turn, 0) - half)
    count = np.searchsorted(azimuths, start + np.maximum(turn, 0) + half) - low
    device = np.repeat(np.arange(len(start)), count)
    azimuth = np.arange(len(device)) - np.repeat(count.cumsum() - count - low, count)
    turn, (r0, r1) = turn[device], np.abs(offsets)[:, device]
    edges = azimuths[azimuth] - start[device] + np.array([[-half], [half]])
    turned = np.clip(edges, np.minimum(turn, 0), np.maximum(turn, 0))
    behind = r0 * np.sin(turned)
    t = behind / (behind + r1 * np.sin(turn - turned))
    return device, order[azimuth % len(order)], t.min(axis=0), t.max(axis=0)
