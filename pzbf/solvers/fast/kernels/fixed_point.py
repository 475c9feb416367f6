"""The interference that the beams cause at every limit and receiver, and the fixed-point step on it."""

import math

from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.fast.kernels.matrices import row_powers
from pzbf.solvers.fast.kernels.response import best_signal, rays_a_point, set_columns
from pzbf.solvers.fast.kernels.state import Faint, Limits, Links, NetworkArrays, Report, Work
from pzbf.solvers.fast.kernels.working_set import constraint_count

DEEPEST_NULL = 1e9  # caps the uplink SINR, which keeps T well conditioned
FALL = 0.2  # in one step, an uplink power falls at most to this share of its value
SINR_MARGIN = 1 + 2e-3  # links aim this far over their least SINR, so that the final repair seldom has to act


@Kernel
def load_every_limit(net: NetworkArrays, links: Links, limits: Limits, work: Work) -> None:
    """Set `every_load` [N] to the share of each limit that the beams use, in the working set or not.

    For limit n at point c, that is ``sum_m weight_mn sum_l w_l^H R_mc w_l``, where l runs over transmitter
    m's links and R_mc is the covariance of its leakage to the point.
    """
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
            work.powers[c] = total  # entry c is safe to overwrite, as the loop has read past it
        for n in range(len(limits.every_load)):
            limits.every_load[n] += net.limit_weight[m, n] * work.powers[net.limit_point[n]]


@Kernel
def add_faint(faint: Faint, links: Links, limits: Limits, work: Work) -> None:
    """Add to each receiver's `background` the interference from transmitters that do not steer around it."""
    for m in range(len(links.first) - 1):
        count = set_columns(links, work, m, True)
        if count == 0:
            continue
        row_powers(work.powers, faint.channel[m], work.columns, len(work.columns), count)
        for j in range(faint.hearer.shape[1]):
            heard = faint.scale[m, j] * work.powers[j] + faint.error[m, j] * limits.load[m]
            links.background[faint.hearer[m, j]] += heard


def _damped(links: Links, which: int, link: int, value: float, target: float) -> float:
    """Move `value` toward `target` in the logarithm, with a shorter step once it has begun to oscillate."""
    drift, last, damping = math.log(target / value), links.drift[which, link], links.damping[which, link]
    damping = max(damping * 0.6, 0.1) if drift * last < -0.5 * last * last else min(damping * 1.2, 1.0)
    links.damping[which, link], links.drift[which, link] = damping, drift
    return target if damping == 1 else value * math.exp(damping * drift)


@Kernel
def move_interference(links: Links, limits: Limits, report: Report, barrier: float) -> None:
    """Take one damped step on each receiver's noise n, and on the price q of interference there.

    The noise moves toward what the beams cause, and q toward ``-d(objective)/dn``. With the signal power s,
    ``q n`` is ``priority s / (n + s)``, divided by the rate for the objective fair. For a link that is held
    at its least rate, ``q n`` is ``s t``, where t is the cost of a unit of signal.

    The report gets six values. The first four are in nats: the objective; the duality gap; what the objective
    loses for each unit of overload that must be scaled away; and how far n and q are from their fixed point.
    Then come the greatest used share of a constraint, and the number of links that aim at their least rates
    and miss them.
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
        spent = priority * signal / (noise + signal)
        if links.fair[0]:
            spent /= max(math.log1p(signal / noise), 1e-300)
        spent = max(signal * links.cost[link] - barrier, spent)
        uplink = min(max(spent / noise, links.uplink[link] * FALL, 1e-200), DEEPEST_NULL * links.cost[link])
        links.uplink[link] = _damped(links, 1, link, links.uplink[link], uplink)
        for which in range(2):
            mismatch += spent * min(links.drift[which, link] * links.drift[which, link], 1.0)
    for index in range(constraint_count(limits)):
        gap += limits.price[index] * abs(1 - limits.load[index])
        worst = max(worst, limits.load[index])
    out = report.values
    out[0], out[1], out[2], out[3], out[4], out[5] = nats, gap, spend, mismatch, worst, missed
