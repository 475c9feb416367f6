"""The loops over a terrain profile, compiled by numba.

ITM rounds distances down to whole steps, and a horizon lies on a step, so the last bit of a sum can move a
fit by one sample. Distances therefore grow step by step, as in NTIA's program.
"""

import math

from pzbf.core.arrays import Array
from pzbf.core.compiled.array_table import Real1, Real2, Table, Whole1
from pzbf.core.compiled.kernel import Kernel, compiled_with, in_order

MOST_RESAMPLED = 245  # points from which the irregularity is taken


class Scan(Table):
    """N profiles, and from `surface` on what `scan` finds. An array of [2, N] has the transmitter first."""

    profiles: Real2  # row n holds `steps[n] + 1` heights
    steps: Whole1
    step_m: Real1
    height_m: Real2  # [2, N]
    surface: Real1  # the refractivity: given at sea level, and reduced to the path's mean elevation
    angle: Real2  # [2, N]
    horizon_m: Real2  # [2, N]
    effective_m: Real2  # [2, N]
    span_m: Real1
    rank: Whole1  # of the deciles of `residuals`
    residuals: Real2  # [N, MOST_RESAMPLED] the ground about its trend over `span_m`


@compiled_with(fastmath={"reassoc"})
def _sums(values: Array, start: float) -> tuple[float, float]:
    """The sum of the values, and of each times its place, counted from `start`."""
    total = moment = 0.0
    for i in range(len(values)):
        total += values[i]
        moment += values[i] * (start + i)
    return total, moment


def _trend(ground: Array, steps: int, start: float, end: float) -> tuple[float, float]:
    """The least-squares line between two places, counted in steps: its height at each end of the profile."""
    first, last = int(max(start, 0.0)), steps - int(max(steps - end, 0.0))
    if last <= first:
        first, last = max(first - 1, 0), min(last + 1, steps)
    span, middle = last - first, (first + last) / 2
    total, moment = _sums(ground[first + 1 : last], first + 1 - middle)
    total += (ground[first] + ground[last]) / 2  # the two ends count half
    moment += (ground[last] - ground[first]) * span / 4
    mean, slope = total / span, 12 * moment / ((span * span + 2) * span)
    return mean - slope * middle, mean + slope * (steps - middle)


def _residuals(ground: Array, steps: int, start: float, end: float, out: Array) -> int:
    """Resample between two places into `out`, less the trend. Returns the rank of the deciles, or 0."""
    if end - start < 2:
        return 0
    rank = min(max(int(0.1 * (end - start + 8)), 4), 25)
    last = 10 * rank - 6
    stride = (end - start) / last
    for j in range(last + 1):
        place = start + stride * j
        below = min(int(place), steps - 1)
        out[j] = ground[below] + (ground[below + 1] - ground[below]) * (place - below)
    near, far = _trend(out, last, 0.0, float(last))
    slope = (far - near) / last
    for j in range(last + 1):
        out[j] -= near + slope * j
    return rank


@Kernel
@in_order
def scan(paths: Scan) -> None:
    """Find each path's horizons, effective heights and residuals."""
    steps, height_m, surface = paths.steps, paths.height_m, paths.surface
    for n in range(len(steps)):
        ground, count, step = paths.profiles[n], steps[n], paths.step_m[n]
        length, margin = count * step, int(3 + 0.1 * count) - 3
        total = _sums(ground[margin : count - margin + 1], 0.0)[0]
        surface[n] *= math.exp(-total / (count - 2 * margin + 1) / 9460)
        bend = 0.5 * 157e-9 * (1 - 0.04665 * math.exp(surface[n] / 179.3))

        tx, rx = ground[0] + height_m[0, n], ground[count] + height_m[1, n]
        tx_angle, rx_angle = (rx - tx) / length - bend * length, (tx - rx) / length - bend * length
        tx_horizon = rx_horizon = back = length
        out = 0.0
        for height in ground[1:count]:
            out += step
            back -= step
            above = height - (bend * out + tx_angle) * out - tx
            if above > 0:
                tx_angle, tx_horizon = tx_angle + above / out, out
            above = height - (bend * back + rx_angle) * back - rx
            if above > 0:
                rx_angle, rx_horizon = rx_angle + above / back, back

        start = min(15 * height_m[0, n], 0.1 * tx_horizon)
        end = length - min(15 * height_m[1, n], 0.1 * rx_horizon)
        if tx_horizon + rx_horizon > 1.5 * length:
            tx_base, rx_base = _trend(ground, count, start / step, end / step)
        else:
            tx_base = _trend(ground, count, start / step, 0.9 * tx_horizon / step)[0]
            rx_base = _trend(ground, count, (length - 0.9 * rx_horizon) / step, end / step)[1]
        paths.effective_m[0, n] = height_m[0, n] + max(ground[0] - tx_base, 0.0)
        paths.effective_m[1, n] = height_m[1, n] + max(ground[count] - rx_base, 0.0)
        paths.angle[0, n], paths.angle[1, n] = tx_angle, rx_angle
        paths.horizon_m[0, n], paths.horizon_m[1, n] = tx_horizon, rx_horizon
        paths.span_m[n] = end - start
        paths.rank[n] = _residuals(ground, count, start / step, end / step, paths.residuals[n])
