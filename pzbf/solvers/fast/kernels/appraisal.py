"""The value of one transmitter's set of links at fixed prices: its rate less what its beams cost.

A beam w costs ``w^H S w``, where S is the price matrix T of `response` without the terms of the transmitter's
own receivers. nu is the price of a power cap, and q the price of interference at each receiver. With the
channels H and the filters V as columns, a set's directions are ``V Z``, where

    mmse:  V = (S + nu I)^-1 H,  Z = (H^H V + diag(1 / q))^-1
    zf:    V = H,                Z = (H^H H)^-1
    mrc:   V = H,                Z = I

So three Gram matrices over all of a transmitter's links serve for every set.
"""

import math

from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.fast.kernels.matrices import invert_root, multiply, padded, real_dot, squared
from pzbf.solvers.fast.kernels.response import (
    cap_price,
    gather_pair,
    gather_points,
    price_matrix,
    set_columns,
)
from pzbf.solvers.fast.kernels.state import Candidates, Limits, Links, NetworkArrays, Work

MMSE, ZF, MRC = 0, 1, 2
RIDGE = 1e-13  # this share is added to a Gram matrix's diagonal, to keep it invertible when channels repeat


def _gather_others(net: NetworkArrays, work: Work, sets: Candidates, m: int, rows: int, own: bool) -> float:
    """Put the channels to m's `own` receivers, or else to its other ones, in `work.rows` from `rows` on.

    Returns what their channel errors add to the diagonal of the price matrix.
    """
    level = 0.0
    for pair in range(net.first_pair[m], net.first_pair[m + 1]):
        if (net.serving[net.hearer[pair]] == m) == own:
            level += gather_pair(net, work, rows, pair, sets.uplink[net.hearer[pair]])
            rows += 1
    return level


def _others(net: NetworkArrays, m: int) -> int:
    """How many receivers of other transmitters transmitter m steers around."""
    count = 0
    for pair in range(net.first_pair[m], net.first_pair[m + 1]):
        count += net.serving[net.hearer[pair]] != m
    return count


@Kernel
def outside_noise(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, sets: Candidates, kind: int
) -> None:
    """Add to `outside` [L] the noise that represents a receiver's coupling with other transmitters.

    Those either interfere with the receiver, or give up rate to steer around it. Switching receiver j on or
    off changes the price q_j of its interference by dq. That changes the cost t of a unit of signal on
    another link, with direction u, by ``dq |h_j^H u|^2 / (1 + dq h_j^H T^-1 h_j)``, to t'. That link's rate
    moves by ``s t log(t' / t)``, where s is its signal power. The sum of these moves, divided by q_j, is the
    noise that would do as much harm.
    """
    antennas = net.direct.shape[1]
    for m in range(len(links.first) - 1):
        others, count = _others(net, m), set_columns(links, work, m, False)
        if others == 0 or count == 0:
            continue
        first, level = gather_points(net, limits, work, m)
        level += _gather_others(net, work, sets, m, first, False)
        if kind == MMSE:
            level += _gather_others(net, work, sets, m, first + others, True)
            price_matrix(work.matrix[m], work, first + net.first_pair[m + 1] - net.first_pair[m], level)
            nu = 0.0
            for i in range(count):
                nu = max(nu, cap_price(net, links, limits, links.member[links.first[m] + i]))
            invert_root(work, work.matrix[m], nu, antennas)
        _gather_others(net, work, sets, m, 0, False)
        if kind == MMSE:
            multiply(work.mapped, work.rows, work.root_transposed, others, antennas, antennas)
        multiply(work.heard, work.rows, work.columns, others, antennas, count)
        for j in range(others):
            hearer = net.hearer[work.row_pair[j]]
            leverage = real_dot(work.mapped, j, j, 0, antennas) if kind == MMSE else 0.0
            uplink = max(sets.uplink[hearer], 1e-9) if sets.uplink[hearer] > 0 else 1.0
            change = (
                -uplink / max(1 - uplink * leverage, 1e-9) if sets.uplink[hearer] > 0 else 1 / (1 + leverage)
            )
            for i in range(count):
                link = links.member[links.first[m] + i]
                relative = max(squared(work.heard[j, i]) * change / links.cost[link], -1 + 1e-9)
                harm = abs(math.log1p(relative)) * links.signal[link] * links.cost[link]
                sets.outside[hearer] += harm / uplink


def _grams(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, sets: Candidates, m: int, kind: int
) -> None:
    """Set `sets.grams` to the three Gram matrices over all the links that transmitter m could serve."""
    antennas, matrix = net.direct.shape[1], work.matrix[m]
    rows, level = gather_points(net, limits, work, m)
    level += _gather_others(net, work, sets, m, rows, False)
    price_matrix(matrix, work, rows + _others(net, m), level)
    channels, filters, priced, conjugated = sets.columns[0], sets.columns[1], sets.columns[2], sets.columns[3]
    count, served, nu = 0, 0, 0.0
    for link in sets.slots[m]:
        if link >= 0:
            for k in range(antennas):
                channels[k, count] = filters[k, count] = net.direct[link, k]
            count += 1
            if sets.uplink[link] > 0:
                served, nu = served + 1, nu + cap_price(net, links, limits, link)
    if kind == MMSE:
        invert_root(work, matrix, nu / served if served else 1.0, antennas)
        multiply(priced, work.root, channels, antennas, antennas, count)
        multiply(filters, work.root_conjugated.T, priced, antennas, antennas, count)
    multiply(priced, matrix, filters, antennas, antennas, count)
    for which in range(3):
        for k in range(antennas):
            for i in range(count):
                conjugated[k, i] = (filters[k, i] if which else channels[k, i]).conjugate()
        multiply(sets.grams[which], conjugated.T, priced if which == 1 else filters, count, antennas, count)


def _take(sets: Candidates, which: int, size: int) -> None:
    """Copy the chosen rows and columns of one Gram matrix to ``sets.square[0]``."""
    for i in range(size):
        for j in range(size):
            sets.square[0, i, j] = sets.grams[which, sets.chosen[i], sets.chosen[j]]
        for j in range(size, padded(size)):
            sets.square[0, i, j] = 0


def _describe(work: Work, sets: Candidates, size: int, kind: int) -> None:
    """For a unit of each chosen link's signal, compute its crosstalk and its beam's cost and power."""
    gram, mixing, product = sets.square[0], sets.square[1], sets.square[2]
    uplink, own_cost, norm, scale = sets.numbers[0], sets.numbers[1], sets.numbers[2], sets.numbers[3]
    _take(sets, 0, size)
    if kind == MRC:
        for i in range(size):
            for j in range(padded(size)):
                mixing[i, j] = i == j
    else:
        for i in range(size):
            gram[i, i] = (abs(gram[i, i].real) + (1 / uplink[i] if kind == MMSE else 0.0)) * (1 + RIDGE)
        invert_root(work, gram, 0.0, size)
        multiply(mixing, work.root_conjugated.T, work.root, size, size, size)
        for i in range(size):
            gram[i, i] = sets.grams[0, sets.chosen[i], sets.chosen[i]]
    multiply(product, gram, mixing, size, size, size)
    for j in range(size):
        scale[j] = 1 / max(squared(product[j, j]), 1e-300)
        for i in range(size):
            sets.crosstalk[i, j] = squared(product[i, j]) * scale[j] if i != j else 0.0
    for which in range(1, 3):
        _take(sets, which, size)
        multiply(product, gram, mixing, size, size, size)
        for j in range(size):
            total = 0.0
            for i in range(size):
                total += mixing[i, j].real * product[i, j].real + mixing[i, j].imag * product[i, j].imag
            (own_cost if which == 1 else norm)[j] = abs(total) * scale[j]


def _value(net: NetworkArrays, sets: Candidates, m: int, size: int, rounds: int) -> float:
    """The best value, in nats, over a few rounds of water-filling among the chosen links.

    A link pays twice for each nat that it falls under its least rate.
    """
    uplink, own_cost, norm = sets.numbers[0], sets.numbers[1], sets.numbers[2]
    cost, signal, noise, crosstalk = sets.numbers[4], sets.numbers[5], sets.numbers[6], sets.crosstalk
    for i in range(size):
        link = sets.slots[m, sets.chosen[i]]
        noise[i] = sets.outside[link]
        for j in range(size if net.own_error[link] > 0 else 0):
            crosstalk[i, j] += net.own_error[link] * norm[j]
    best = -math.inf
    for _ in range(rounds):
        for j in range(size):
            link, total = sets.slots[m, sets.chosen[j]], own_cost[j]
            for i in range(size):
                total += uplink[i] * crosstalk[i, j]
            cost[j] = max(total, 1e-200)
            wanted = max(sets.priority[link] / cost[j] - noise[j], sets.least_sinr[link] * noise[j])
            signal[j] = min(wanted, net.cap[link] / max(norm[j], 1e-200))
        value = 0.0
        for i in range(size):
            link = sets.slots[m, sets.chosen[i]]
            heard, least, priority = sets.outside[link], sets.least_sinr[link], sets.priority[link]
            for j in range(size):
                heard += crosstalk[i, j] * signal[j]
            rate, noise[i] = math.log1p(signal[i] / heard), heard
            value += rate - own_cost[i] * signal[i]
            if signal[i] < least * heard:
                value -= 2 * (math.log1p(least) - rate)
            # A term of its own, so that a network without weights is unaffected by its rounding.
            if priority != 1:
                value += (priority - 1) * (rate - 2 * max(math.log1p(least) - rate, 0.0))
            wanted = max(priority / heard - cost[i], least * cost[i])
            uplink[i] = math.sqrt(uplink[i] * min(wanted, 1e3 / heard))
        best = max(best, value)
    return best


@Kernel
def appraise(
    net: NetworkArrays, links: Links, limits: Limits, work: Work, sets: Candidates, kind: int
) -> None:
    """Set `sets.value` to each candidate's ``sum_l priority_l log(1 + SINR_l) - w_l^H S w_l``, in nats."""
    for index in range(len(sets.site)):
        m, size = sets.site[index], 0
        if index == 0 or m != sets.site[index - 1]:
            _grams(net, links, limits, work, sets, m, kind)
        for slot in range(sets.slots.shape[1]):
            link = sets.slots[m, slot]
            if slot == sets.add[index] or (link >= 0 and sets.uplink[link] > 0 and slot != sets.drop[index]):
                sets.chosen[size] = slot
                opening = sets.priority[link] / sets.outside[link]
                sets.numbers[0, size] = sets.uplink[link] if sets.uplink[link] > 0 else opening
                size += 1
        _describe(work, sets, size, kind)
        sets.value[index] = _value(net, sets, m, size, 8 if kind == MRC else 3)
