"""The best beams at given prices (dual variables) of the constraints.

Transmitter m pays ``w^H T w`` nats for a beam w, with

    T = level I + sum_c lambda_c sum_r a_cr a_cr^H + sum_j q_j h_j h_j^H,
    level = mu + sum_c lambda_c floor_c + sum_j q_j error_j.

mu is the price of its power budget. lambda_c is the price of interference at protection point c, which the
transmitter reaches along the rays a_cr. q_j is the price of interference at receiver j, whose channel is h_j.
A link also pays nu for its power cap, and nothing for what its own receiver hears.

The cheapest direction is the MMSE filter ``(T + nu I)^-1 h`` of a virtual uplink with powers q. If a unit of
signal then costs t, water-filling gives the best signal power, ``priority / t - noise``. The objective fair
needs a few such steps; see `_fair_fill`.
"""

import math

from pzbf.core.arrays import Array
from pzbf.core.compiled.kernel import Kernel
from pzbf.core.compiled.lanes import WIDTH, conjugate, load, plus, store, zero
from pzbf.solvers.fast.kernels.matrices import invert_root, multiply, padded, real_dot, squared
from pzbf.solvers.fast.kernels.state import Limits, Links, NetworkArrays, Work
from pzbf.solvers.fast.kernels.working_set import constraint_count, first_limit, limit_count, point_count

RIDGE = 1e-15  # this share of its trace is added to the diagonal of T, to keep it positive definite
FAIR_STEPS = 6  # Newton steps in `_fair_fill`, which are enough for nine digits at any SINR


def rays_a_point(net: NetworkArrays) -> int:
    return net.paths.shape[1] // max(net.point_floor.shape[1], 1)


def copy_row(out: Array, row: int, source: Array, source_row: int, length: int) -> None:
    """Copy `length` entries from a row of the matrix `source`, which may be unpadded, to a row of `out`."""
    whole = length // WIDTH * WIDTH
    for k in range(0, whole, WIDTH):
        store(out, row, k, load(source, source_row, k))
    for k in range(whole, length):
        out[row, k] = source[source_row, k]


def spread_over_points(out: Array, net: NetworkArrays, limits: Limits, values: Array, m: int) -> None:
    """Set ``out[c] = sum_n limit_weight[m, n] values[n]``, over the working set's limits n at point c."""
    first = first_limit(limits)
    for w in range(point_count(limits)):
        out[w] = 0
    for v in range(limit_count(limits)):
        out[limits.column[v]] += net.limit_weight[m, limits.working[v]] * values[first + v]


def gather_points(net: NetworkArrays, limits: Limits, work: Work, m: int) -> tuple[int, float]:
    """Put transmitter m's rays toward the working set's points in `work.rows`, with their prices.

    Returns the number of rays, and the part of T's diagonal level that comes from the budget and the points.
    """
    spread_over_points(work.point_price, net, limits, limits.price, m)
    rays, level, paths = rays_a_point(net), limits.price[m], net.paths[m]
    for w in range(point_count(limits)):
        level += work.point_price[w] * net.point_floor[m, limits.points[w]]
        for r in range(rays):
            copy_row(work.rows, w * rays + r, paths, limits.points[w] * rays + r, paths.shape[1])
            work.row_price[w * rays + r] = work.point_price[w]
    return point_count(limits) * rays, level


def gather_pair(net: NetworkArrays, work: Work, row: int, pair: int, uplink: float) -> float:
    """Put one receiver's channel in a row of `work.rows`. Returns what its error adds to T's diagonal."""
    copy_row(work.rows, row, net.channel, pair, net.channel.shape[1])
    work.row_price[row], work.row_pair[row] = uplink, pair
    return uplink * net.error[pair]


def price_matrix(out: Array, work: Work, rows: int, level: float) -> None:
    """Set `out` [K, K'] to the price matrix T, from the first `rows` rows of `work.rows` and their prices."""
    antennas = len(out)
    for j in range(rows):
        for k in range(0, antennas, WIDTH):
            store(work.mapped, j, k, plus(zero(), work.row_price[j], conjugate(load(work.rows, j, k))))
    multiply(out, work.rows.T, work.mapped, antennas, rows, antennas)
    for k in range(antennas):
        level += RIDGE * out[k, k].real
    for k in range(antennas):
        out[k, k] += level


def cap_price(net: NetworkArrays, links: Links, limits: Limits, link: int) -> float:
    """nu, the price of the link's power cap, in nats for a whole budget's power. It is zero with no cap."""
    index = links.cap_index[link]
    return limits.price[index] / net.cap[link] if index >= 0 else 0.0


def group_size(links: Links, m: int) -> int:
    """How many of transmitter m's links share one inverse of ``T + nu I``: all, or one if any has a cap."""
    for i in range(links.first[m], links.first[m + 1]):
        if links.cap_index[links.member[i]] >= 0:
            return 1
    return max(links.first[m + 1] - links.first[m], 1)


def _steer(net: NetworkArrays, links: Links, work: Work, start: int, count: int) -> None:
    """Set the directions ``u = X^H X h / |X h|^2`` of `count` served links from `start`; X is `work.root`."""
    antennas = net.direct.shape[1]
    for i in range(count):
        copy_row(work.own, i, net.direct, links.member[start + i], antennas)
    multiply(work.mapped, work.own, work.root_transposed, count, antennas, antennas)
    multiply(work.own, work.mapped, work.root_conjugated, count, antennas, antennas)
    for i in range(count):
        gain = real_dot(work.mapped, i, i, 0, antennas)
        scale = 1 / gain if gain > 0 else 0.0
        for k in range(0, antennas, WIDTH):
            store(links.vectors, links.member[start + i], k, plus(zero(), scale, load(work.own, i, k)))


def set_columns(links: Links, work: Work, m: int, as_sent: bool) -> int:
    """Fill `work.columns` [K, n] with the conjugated directions of transmitter m's n links, and return n.

    With `as_sent`, each is multiplied by the root of its signal power, which makes it the conjugated beam.
    """
    count = links.first[m + 1] - links.first[m]
    for i in range(count):
        link = links.member[links.first[m] + i]
        scale = math.sqrt(links.signal[link]) if as_sent else 1.0
        for k in range(len(work.columns)):
            u = links.vectors[link, k]
            work.columns[k, i] = complex(scale * u.real, -scale * u.imag)
    for i in range(count, padded(count)):
        for k in range(len(work.columns)):
            work.columns[k, i] = 0
    return count


def _water_fill(cost: float, noise: float, least: float, weight: float, barrier: float) -> float:
    """Maximise ``weight log(noise + s) + barrier log(s - least) - cost s``; return ``s - least``."""
    base = noise + least
    linear = cost * base - weight - barrier
    root = math.sqrt(linear * linear + 4 * cost * barrier * base) + abs(linear)
    return 2 * barrier * base / root if linear > 0 else root / (2 * cost)


def _fair_fill(
    cost: float, noise: float, least: float, weight: float, barrier: float
) -> tuple[float, float, float]:
    """Maximise ``weight log(log(1 + s / noise)) + barrier log(s - least) - cost s``.

    The first term's slope is ``weight / f(s)``, with the convex ``f(s) = (noise + s) log(1 + s / noise)``.
    With f replaced by its tangent, this is water-filling for another weight and noise, so repeating that is
    Newton's method. Returns ``s - least``, and that weight and noise.
    """
    gap, tangent_weight, tangent_noise = (weight + barrier) / cost, weight, 0.0
    for _ in range(FAIR_STEPS):
        signal = least + gap
        rate = math.log1p(signal / noise)
        tangent_weight = weight / (1 + rate)
        tangent_noise = (noise * rate - signal) / (1 + rate)
        gap = _water_fill(cost, tangent_noise, least, tangent_weight, barrier)
    return gap, tangent_weight, tangent_noise


def _fill(links: Links, link: int, least: float, weight: float, barrier: float) -> tuple[float, float, float]:
    """Water-fill one link under its objective. Returns the same three values as `_fair_fill`."""
    cost, noise = links.cost[link], links.noise[link]
    if links.fair[0]:
        return _fair_fill(cost, noise, least, weight, barrier)
    return _water_fill(cost, noise, least, weight, barrier), weight, noise


def best_signal(links: Links, link: int, barrier: float) -> tuple[float, float, float]:
    """The link's best signal power s at its cost t, and the derivatives ``-ds/dt`` and ``ds/d(barrier)``.

    A least SINR is a soft constraint: under it, the link's term in the objective is multiplied by the link's
    weight. The prices therefore stay finite when the least rates cannot all be met.
    """
    least, priority = links.least_sinr[link] * links.noise[link], links.priority[link]
    gap, weight, noise = _fill(links, link, 0.0, priority * links.weight[link], barrier)
    above, weight_above, noise_above = _fill(links, link, least, priority, barrier)
    signal = gap
    if signal >= least + above:
        signal, gap, weight, noise = least + above, above, weight_above, noise_above
    share = gap / (noise + signal)
    lift = gap / (weight * share * share + barrier)
    return signal, gap * lift, lift


def _choose_powers(
    net: NetworkArrays,
    links: Links,
    limits: Limits,
    work: Work,
    m: int,
    rows: int,
    level: float,
    barrier: float,
) -> None:
    """Set the cost t and signal power s of transmitter m's links, and the use of its budget and caps."""
    limits.load[m] = 0
    for i in range(links.first[m + 1] - links.first[m]):
        link = links.member[links.first[m] + i]
        norm = links.norm[link] = real_dot(links.vectors, link, link, 0, len(work.columns))
        cost = (level + cap_price(net, links, limits, link)) * norm
        for j in range(point_count(limits) * rays_a_point(net), rows):
            if net.hearer[work.row_pair[j]] == link:
                work.heard[j, i] = 0
        for j in range(rows):
            cost += work.row_price[j] * squared(work.heard[j, i])
        links.cost[link] = cost if norm > 0 else 1.0
        links.signal[link], links.slope[link], links.lift[link] = best_signal(links, link, barrier)
        work.powers[i] = links.signal[link]
        limits.load[m] += links.signal[link] * norm
        if links.cap_index[link] >= 0:
            limits.load[links.cap_index[link]] = links.signal[link] * norm / net.cap[link]


def _add_loads(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, m: int, rows: int, count: int
) -> None:
    """Add the interference of transmitter m's beams to the working set's limits and to the receivers."""
    rays, sent, first = rays_a_point(net), limits.load[m], first_limit(limits)
    for w in range(point_count(limits)):
        work.at_point[w] = sent * net.point_floor[m, limits.points[w]]
    for j in range(rows):
        heard = 0.0
        for i in range(count):
            heard += work.powers[i] * squared(work.heard[j, i])
        if j < point_count(limits) * rays:
            work.at_point[j // rays] += heard
        else:
            links.true_noise[net.hearer[work.row_pair[j]]] += heard + sent * net.error[work.row_pair[j]]
    for v in range(limit_count(limits)):
        limits.load[first + v] += net.limit_weight[m, limits.working[v]] * work.at_point[limits.column[v]]


@Kernel
def respond(net: NetworkArrays, links: Links, limits: Limits, work: Work, mmse: int, barrier: float) -> None:
    """Compute the best beams at the present prices, and what they cause.

    If `mmse` is set, the directions become ``u ~ (T + nu I)^-1 h``; otherwise they stay fixed. The kernel
    then sets each link's cost t and signal power s, the used share of each priced constraint, and
    `true_noise`.
    """
    antennas = net.direct.shape[1]
    for index in range(constraint_count(limits)):
        limits.load[index] = 0
    for link in range(len(links.noise)):
        links.true_noise[link] = 1 + links.background[link]
    for m in range(len(links.first) - 1):
        start, count = links.first[m], links.first[m + 1] - links.first[m]
        if count == 0:
            continue
        rows, level = gather_points(net, limits, work, m)
        for pair in range(net.first_pair[m], net.first_pair[m + 1]):
            if links.uplink[net.hearer[pair]] > 0:
                level += gather_pair(net, work, rows, pair, links.uplink[net.hearer[pair]])
                rows += 1
        if mmse:
            price_matrix(work.matrix[m], work, rows, level)
            size = group_size(links, m)
            for group in range(count // size):
                nu = cap_price(net, links, limits, links.member[start + group * size])
                invert_root(work, work.matrix[m], nu, antennas)
                _steer(net, links, work, start + group * size, size)
            for row in range(antennas if size == count else 0):
                copy_row(work.matrix[m], row, work.root_transposed, row, antennas)
        set_columns(links, work, m, False)
        multiply(work.heard, work.rows, work.columns, rows, antennas, count)
        _choose_powers(net, links, limits, work, m, rows, level, barrier)
        _add_loads(net, links, limits, work, m, rows, count)
