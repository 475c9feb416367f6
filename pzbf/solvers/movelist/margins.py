"""How far each device's power could rise, or must fall, if the rest of a move list stays as it is."""

from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array, least_of_each
from pzbf.solvers.movelist.exposure import CHUNK, QUANTILE, Exposure, deviates
from pzbf.solvers.movelist.radar import BACK_GAIN

# Under the percentile rule, a device's margin is simulated at up to SIMULATED of its tightest constraints. A
# constraint is skipped if it seems to allow over TIGHT times as much power as the tightest one.
SIMULATED, TIGHT = 4, 3.0
TRIALS = 200  # Few Monte Carlo trials are enough for a margin, as each path's are stratified over time.


class Bounds(NamedTuple):
    """Upper bounds on devices' power. Each is the factor at which one constraint just meets the limit."""

    pair: Array  # The index of the pair of a device and a protection point that each bound belongs to.
    azimuth: Array  # The index of the radar azimuth of each bound's constraint.
    factor: Array  # The factor on the device's power; zero or less if the others already use up the limit.

    def take(self, which: Array) -> "Bounds":
        return Bounds(*(field[which] for field in self))


def tightest(exposure: Exposure, on_air: Array, ratios: Array, rng: np.random.Generator) -> Bounds:
    """The tightest bound on the power of each device that counts at some protection point.

    A constraint allows the factor ``(1 - ratio) / (radar gain * level)``, plus 1 if the device is in the mask
    `on_air` and so already part of the ratio. `ratios` [points, radar azimuths] holds the interference-to-
    limit ratios of the devices on the air; under the percentile rule they are quantiles.
    """
    beams, radar, each = exposure.beams, exposure.radar, np.arange(len(exposure.level))
    # Outside the main beam the radar's gain is constant. So of the azimuths that do not face a device, only
    # the one with most interference at that point can bind.
    pair = np.r_[np.repeat(each, np.diff(beams.indptr)), each]
    worst = ratios.argmax(axis=1)[exposure.point]
    azimuth = np.r_[beams.indices, worst]
    gain = np.r_[np.ones(beams.nnz), radar.gain(exposure.bearing_deg, radar.azimuths_deg[worst])]
    level = exposure.alone() / exposure.best_gain if exposure.fading else exposure.level
    room = (1 - ratios[exposure.point[pair], azimuth]) / np.maximum(gain * level[pair], 1e-300)
    bounds = Bounds(pair, azimuth, room + on_air[exposure.device[pair]])
    if exposure.fading:
        least, best = np.zeros(len(on_air)), _least(exposure, bounds, 1)
        least[exposure.device[best.pair]] = np.abs(best.factor)
        close = bounds.take(bounds.factor <= TIGHT * least[exposure.device[pair]])
        bounds = _by_trials(exposure, on_air, ratios, _least(exposure, close, SIMULATED), rng)
    return _least(exposure, bounds, 1)


def _least(exposure: Exposure, bounds: Bounds, count: int) -> Bounds:
    """Up to `count` of each device's bounds: those with the least factors, of which no two are equal."""
    device, left, chosen = exposure.device[bounds.pair], bounds.factor.copy(), []
    for _ in range(count):
        best, least = least_of_each(device, left), np.empty(len(exposure.barred))
        chosen.append(best[left[best] < np.inf])
        least[device[best]] = left[best]
        left[left == least[device]] = np.inf
    return bounds.take(np.concatenate(chosen))


def _by_trials(
    exposure: Exposure, on_air: Array, ratios: Array, bounds: Bounds, rng: np.random.Generator
) -> Bounds:
    """Refine the bounds by simulation, as the factor f with ``others + f device <= 1`` in 95% of trials.

    The move list was accepted on one set of Monte Carlo trials, so on a new set it could exceed the limit
    before any device is changed. Each constraint's trials are therefore scaled to have the quantile on which
    the list was accepted, which is given in `ratios` [points, radar azimuths].
    """
    fading, radar, point_of = exposure.fading, exposure.radar, exposure.point[bounds.pair]
    assert fading
    strata = deviates()[((np.arange(TRIALS) + 0.5) / TRIALS * len(deviates())).astype(int)]
    rank, factor = round(QUANTILE * TRIALS) - 1, np.zeros(len(bounds.pair))
    over = TRIALS - 1 - rank  # The 95th percentile allows this many of the trials to exceed the limit.

    def levels(pairs: Array) -> Array:
        """The pairs' interference at equally likely quantiles of time, with the shape [pairs, trials]."""
        return fading(pairs, strata[None]) * exposure.level[pairs, None].astype(np.float32)

    for point in np.unique(point_of).tolist():
        here, pairs = np.flatnonzero(point_of == point), exposure.pairs_of(point)
        sending = pairs[on_air[exposure.device[pairs]]]
        sent = rng.permuted(levels(sending), axis=1)
        azimuths, index = np.unique(bounds.azimuth[here], return_inverse=True)
        main_beam = exposure.beams[:, sending].tocsr()[azimuths] @ sent
        sums = ((1 - BACK_GAIN) * main_beam + BACK_GAIN * sent.sum(axis=0)).astype(float)
        quantile = np.partition(sums, rank, axis=1)[:, rank]
        scale = np.divide(ratios[point, azimuths], quantile, out=np.ones(len(azimuths)), where=quantile > 0)
        room = (1 - scale[:, None] * sums).astype(np.float32)

        for part in np.array_split(np.arange(len(here)), 1 + len(here) * TRIALS // CHUNK):
            pair, azimuth, _ = bounds.take(here[part])
            level, kept = levels(pair), on_air[exposure.device[pair]]
            level[kept] = sent[np.searchsorted(sending, pair[kept])] * scale[index[part][kept], None]
            allowed = np.partition(room[index[part]] / np.maximum(level, 1e-30), over, axis=1)[:, over]
            gain = radar.gain(exposure.bearing_deg[pair], radar.azimuths_deg[azimuth])
            factor[here[part]] = allowed / gain + kept
    return bounds._replace(factor=factor)
