"""How much louder each device may be, or must be quieter, if the rest of a list stays as it is."""

from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array, least_of_each
from pzbf.solvers.movelist.exposure import CHUNK, QUANTILE, Exposure, deviates
from pzbf.solvers.movelist.radar import BACK_GAIN

ROWS_TRIED = 4  # under trials, each device's tightest rows get them
TIGHT = 3.0  # but not a row whose factor looks so many times the least
TRIALS = 200  # each device's are stratified over time, so few are needed


class Bounds(NamedTuple):
    """N factors on a device's power, each of which brings one row just to the limit."""

    pair: Array
    azimuth: Array  # the number of the radar's
    factor: Array  # zero or less if the row is full without the device

    def take(self, which: Array) -> "Bounds":
        return Bounds(*(field[which] for field in self))


def tightest(exposure: Exposure, on_air: Array, loads: Array, rng: np.random.Generator) -> Bounds:
    """For each device that has a pair, its least ``1 + (1 - load) / (gain level)``, less 1 if it is moved.

    on_air: [D].
    loads: [P, A] in units of the limit, of the devices on the air. Under trials they are quantiles.
    """
    beams, each = exposure.beams, np.arange(len(exposure.level))
    # Behind the radar every azimuth has one gain, so only a point's fullest row can bind.
    pair = np.r_[np.repeat(each, np.diff(beams.indptr)), each]
    fullest = loads.argmax(axis=1)[exposure.point]
    azimuth = np.r_[beams.indices, fullest]
    radar = exposure.radar
    gain = np.r_[np.ones(beams.nnz), radar.gain(exposure.bearing_deg, radar.azimuths_deg[fullest])]
    level = exposure.level
    if exposure.fading:
        level = exposure.alone() / np.where(np.diff(beams.indptr) > 0, 1, BACK_GAIN)
    room = (1 - loads[exposure.point[pair], azimuth]) / np.maximum(gain * level[pair], 1e-300)
    bounds = Bounds(pair, azimuth, room + on_air[exposure.device[pair]])
    if exposure.fading:
        least, best = np.zeros(len(on_air)), _least(exposure, bounds, 1)
        least[exposure.device[best.pair]] = np.abs(best.factor)
        close = bounds.take(bounds.factor <= TIGHT * least[exposure.device[pair]])
        bounds = _by_trials(exposure, on_air, loads, _least(exposure, close, ROWS_TRIED), rng)
    return _least(exposure, bounds, 1)


def _least(exposure: Exposure, bounds: Bounds, count: int) -> Bounds:
    """Each device's least factors: `count` of them, as far as they differ."""
    device, left, chosen = exposure.device[bounds.pair], bounds.factor.copy(), []
    for _ in range(count):
        best, least = least_of_each(device, left), np.empty(len(exposure.barred))
        chosen.append(best[left[best] < np.inf])
        least[device[best]] = left[best]
        left[left == least[device]] = np.inf
    return bounds.take(np.concatenate(chosen))


def _by_trials(
    exposure: Exposure, on_air: Array, loads: Array, bounds: Bounds, rng: np.random.Generator
) -> Bounds:
    """The same rows, each with the factor f for which ``others + f own <= 1`` in 95% of trials.

    A list ends where its own trials put it, so fresh ones would find some rows over the limit before any
    device joins. Each row's trials are therefore scaled to have the quantile in `loads`.
    """
    fading, radar, point_of = exposure.fading, exposure.radar, exposure.point[bounds.pair]
    assert fading
    strata = deviates()[((np.arange(TRIALS) + 0.5) / TRIALS * len(deviates())).astype(int)]
    rank, factor = round(QUANTILE * TRIALS) - 1, np.zeros(len(bounds.pair))
    over = TRIALS - 1 - rank  # trials that may pass the limit

    def levels(pairs: Array) -> Array:
        """[n, T] each pair's level in each stratum of time."""
        return fading(pairs, strata[None]) * exposure.level[pairs, None].astype(np.float32)

    for point in np.unique(point_of).tolist():
        here, pairs = np.flatnonzero(point_of == point), exposure.pairs_of(point)
        sending = pairs[on_air[exposure.device[pairs]]]
        sent = rng.permuted(levels(sending), axis=1)
        azimuths, row = np.unique(bounds.azimuth[here], return_inverse=True)
        ahead = exposure.beams[:, sending].tocsr()[azimuths] @ sent
        sums = ((1 - BACK_GAIN) * ahead + BACK_GAIN * sent.sum(axis=0)).astype(float)
        quantile = np.partition(sums, rank, axis=1)[:, rank]
        scale = np.divide(loads[point, azimuths], quantile, out=np.ones(len(azimuths)), where=quantile > 0)
        room = (1 - scale[:, None] * sums).astype(np.float32)

        for part in np.array_split(np.arange(len(here)), 1 + len(here) * TRIALS // CHUNK):
            pair, azimuth, _ = bounds.take(here[part])
            own, kept = levels(pair), on_air[exposure.device[pair]]
            own[kept] = sent[np.searchsorted(sending, pair[kept])] * scale[row[part][kept], None]
            allowed = np.partition(room[row[part]] / np.maximum(own, 1e-30), over, axis=1)[:, over]
            gain = radar.gain(exposure.bearing_deg[pair], radar.azimuths_deg[azimuth])
            factor[here[part]] = allowed / gain + kept
    return bounds._replace(factor=factor)
