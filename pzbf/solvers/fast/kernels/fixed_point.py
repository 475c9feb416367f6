"""What the beams cause at every limit and receiver, and the fixed-point step that follows from it."""

import math

from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.fast.kernels.matrices import row_powers
from pzbf.solvers.fast.kernels.response import best_signal, rays_a_point, set_columns
from pzbf.solvers.fast.kernels.state import Faint, Limits, Links, NetworkArrays, Report, Work
from pzbf.solvers.fast.kernels.working_set import row_count

DEEPEST_NULL = 1e9  # caps the uplink SINR, which keeps T well conditioned
FALL = 0.2  # the most that an uplink power falls in one step
SINR_MARGIN = 1 + 2e-3  # aim this far over a least SINR, so that the last repair seldom has work


@Kernel
def load_every_limit(net: NetworkArrays, links: Links, limits: Limits, work: Work) -> None:
    """Set `every_load` [N] to ``sum_m weight_mn sum_l w_l^H R_mc w_l``, the share of each limit used."""
    rays = rays_a_point(net)
    for n in range(len(limits.every_load)):
        limits.every_load[n] = 0
    for m in range(len(links.first) - 1):
        count = set_columns(links, work, m, True)
        if count == 0:
            continue
        row_powers(work.powers, net.paths[m], work.columns, len(work.columns), count)
        for c in range(net.point_floor.shape[1]):
            total = limits.load[m] * net.point_floor[m, c]
            for j in range(c * rays, (c + 1) * rays):
                total += work.powers[j]
            work.powers[c] = total  # its own ray has been read by now
        for n in range(len(limits.every_load)):
            limits.every_load[n] += net.limit_weight[m, n] * work.powers[net.limit_point[n]]


@Kernel
def add_faint(faint: Faint, links: Links, limits: Limits, work: Work) -> None:
    """Add to each receiver's `background` what it hears over faint channels."""
    for m in range(len(links.first) - 1):
        count = set_columns(links, work, m, True)
        if count == 0:
            continue
        row_powers(work.powers, faint.channel[m], work.columns, len(work.columns), count)
        for j in range(faint.hearer.shape[1]):
            heard = faint.scale[m, j] * work.powers[j] + faint.error[m, j] * limits.load[m]
            links.background[faint.hearer[m, j]] += heard


def _damped(links: Links, which: int, link: int, value: float, target: float) -> float:
    """Move `value` toward `target` in the logarithm, more slowly where it has begun to swing."""
    drift, last, pace = math.log(target / value), links.drift[which, link], links.pace[which, link]
    pace = max(pace * 0.6, 0.1) if drift * last < -0.5 * last * last else min(pace * 1.2, 1.0)
    links.pace[which, link], links.drift[which, link] = pace, drift
    return target if pace == 1 else value * math.exp(pace * drift)


@Kernel
def move_interference(links: Links, limits: Limits, report: Report, barrier: float) -> None:
    """Step toward the noise [L] that the beams cause, and toward ``q = -d(earnings)/d(noise)`` [L].

    With n the noise, ``q n`` is ``priority s / (n + s)``, divided by the rate for the objective fair; or
    ``s t`` where a link is held at its least rate.
    The report holds, in nats: the links' earnings together; the duality gap; what they lose for each unit of
    overload; how far noise and q are from their fixed point. Then come the greatest load, and the number of
    links that aim at their least rates and miss them.
    """
    nats = gap = spend = mismatch = worst = missed = 0.0
    for link in links.member:
        signal, least = links.signal[link], links.least_sinr[link]
        sinr, aimed = signal / links.true_noise[link], signal >= least * links.noise[link]
        rate, priority = math.log1p(sinr), links.priority[link]
        nats += priority * (math.log(max(rate, 1e-300)) if links.fair[0] else rate)
        gap += barrier
        spend += min(signal * links.cost[link], priority)
        missed += aimed and sinr * SINR_MARGIN < least
        links.shortfall[link] = 1 - sinr / least if not aimed and sinr < least else 0.0

        noise = links.noise[link] = _damped(links, 0, link, links.noise[link], links.true_noise[link])
        signal = best_signal(links, link, barrier)[0]
        worth = priority * signal / (noise + signal)
        if links.fair[0]:
            worth /= max(math.log1p(signal / noise), 1e-300)
        worth = max(signal * links.cost[link] - barrier, worth)
        uplink = min(max(worth / noise, links.uplink[link] * FALL, 1e-200), DEEPEST_NULL * links.cost[link])
        links.uplink[link] = _damped(links, 1, link, links.uplink[link], uplink)
        for which in range(2):
            mismatch += worth * min(links.drift[which, link] * links.drift[which, link], 1.0)
    for row in range(row_count(limits)):
        gap += limits.price[row] * abs(1 - limits.load[row])
        worst = max(worst, limits.load[row])
    out = report.values
    out[0], out[1], out[2], out[3], out[4], out[5] = nats, gap, spend, mismatch, worst, missed
