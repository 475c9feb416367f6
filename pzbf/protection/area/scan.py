"""The worst place on each short stretch of a line, at any azimuth of the radar.

Along a stretch each device's level changes slowly, but its gain leaps as it enters the radar's beam. Two loud
devices may share the beam for only a hundred metres, which a grid would miss. So the paths are computed at
the ends alone, the levels are interpolated, and geometry says where each device enters and leaves.
"""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.movelist.radar import BACK_GAIN, Radar

STEPS = 128  # of a stretch
LEAST_TURN = 1e-9  # in radians, so that a device straight ahead needs no case of its own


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
