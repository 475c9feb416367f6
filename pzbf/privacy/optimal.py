"""The mechanism that leaves the best attacker the largest error, at a given mean sum rate.

With x[z, c] the chance that the radar is in cell c and shows zone z, the linear program is

    maximise    sum_z min_g sum_c x[z, c] distance(c, g)
    subject to  sum_z x[z, c] = prior[c],   sum_z rate[z] sum_c x[z, c] >= least rate,   x >= 0 inside zones,
                sum_z max_c x[z, c] <= greatest hit.

The last row is optional. It also bounds the mean entropy from below, by -log2 of that hit.

Written out, it has a row for every zone and guess, and takes minutes. So x is built as a mixture of
*beliefs*: distributions over a few cells of one zone. The master program then has C + 2 rows. At its prices,
the best new belief in a zone is the value of a small game against the guess; when no zone has one that
gains, the mixture is optimal.
"""

from dataclasses import dataclass
from itertools import chain, count

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, SolverError
from pzbf.privacy.mechanisms import Grid, Mechanism, tiled
from pzbf.solvers.zone.highs import minimise

GAP = 2e-7  # of the largest distance; beliefs that gain less end the search
RATE_WORTH = 3e-4  # of the largest distance, for the largest rate: among equal errors, the higher rate wins
ROUNDS = 200
GAME_STEP = 16  # cells and guesses that join a game at a time
NEGLIGIBLE = 1e-9
HIT_FINE = 1e4  # of the largest distance, for a hit over the greatest: it keeps the first programs feasible


def family(grid: Grid, tile_side: int, most: int) -> tuple[Array, int]:
    """The zones [Z, C] to choose from, and the step by which they were thinned to about `most`; 1 is none.

    They are the squares of every side, and the tiles of `tile_side`, of which the last may be cut. With a
    step of n, every nth side is kept, at every nth place.
    """
    largest, tiles = int(grid.extent.max()), tiled(grid, tile_side).zones
    for step in count(1):
        sides = {*range(largest, 0, -step), *([min(tile_side, largest)] if step < largest else [])}
        found = {zone.tobytes(): zone for zone in tiles}
        for zone in chain.from_iterable(grid.squares(side, min(step, side)) for side in sorted(sides)):
            found[zone.tobytes()] = zone
            if len(found) > most and len(sides) > 1:
                break
        else:
            break
    return np.array(list(found.values())), step


@dataclass(frozen=True)
class _Beliefs:
    """N columns of the master program."""

    cells: sparse.csc_array  # [C, N] each sums to one
    error: Array  # [N] of the best guess
    zone: Array  # [N]

    @classmethod
    def of(cls, columns: Array, zone: Array, distance: Array) -> "_Beliefs":
        return cls(sparse.csc_array(columns), (distance @ columns).min(axis=0), zone)

    def joined(self, more: "_Beliefs") -> "_Beliefs":
        cells = sparse.hstack([self.cells, more.cells], format="csc")
        return _Beliefs(cells, np.r_[self.error, more.error], np.r_[self.zone, more.zone])


def optimal(
    zones: Array, rate: Array, prior: Array, distance: Array, least_rate: float, most_hit: float | None = None
) -> tuple[Mechanism, float]:
    """The mechanism, and the program's own value of the attacker's error.

    zones: bool [Z, C], which together hold every cell. rate: [Z]. prior: [C]. distance: [C, C].
    """
    unit, top = max(float(distance.max()), 1e-300), max(float(rate.max()), 1e-300)
    distance, rate, cells = distance / unit, rate / top, len(prior)
    members = [np.flatnonzero(zone & (prior > 0)) for zone in zones]
    fastest = np.where(zones, rate[:, None], -1).argmax(axis=0)
    reachable = float(prior @ rate[fastest])
    if least_rate / top > reachable * (1 + NEGLIGIBLE):
        raise InfeasibleError(
            f"no mechanism reaches min_sum_rate; the most is {reachable * top:.6g} bit/s/Hz"
        )
    needed = min(least_rate / top * (1 + NEGLIGIBLE), reachable)

    beliefs = _opening(members, fastest, rate, distance)
    if most_hit is not None:  # each zone with the prior's own odds
        held = np.flatnonzero(zones @ prior)
        beliefs = beliefs.joined(_Beliefs.of((zones * prior)[held].T / (zones @ prior)[held], held, distance))
    reach: list[Array | None] = [None] * len(zones)  # each zone's cells' distances from its last mixed guess
    for _ in range(ROUNDS):
        mass, excess_hit, prices, hit_price = _master(beliefs, rate, prior, needed, most_hit)
        found, gain = [], 0.0
        for zone, own in enumerate(members):
            bonus, known = prices[own] + (prices[-1] + RATE_WORTH) * rate[zone], reach[zone]
            if len(own) and (known is None or _most_gain(known + bonus, hit_price) > GAP):
                belief, value, known = _game(distance[own], bonus, hit_price, known)
                found += [(zone, belief)] if value > GAP * (1 + hit_price) else []
                reach[zone], gain = known, max(gain, _most_gain(known + bonus, hit_price))
        # No mixture gains more than its best belief, and no error passes 1: so the fine cannot be escaped.
        if HIT_FINE * excess_hit > gain + 2 or (not found and excess_hit > 1e-7 * (most_hit or 1)):
            raise InfeasibleError(
                "no mechanism keeps to max_hit at min_sum_rate; raise one, or lower the other"
            )
        if not found:
            return _mixture(zones, beliefs, mass, fastest), float(mass @ beliefs.error) * unit
        columns = np.zeros((cells, len(found)))
        for column, (zone, belief) in enumerate(found):
            columns[members[zone], column] = belief
        beliefs = beliefs.joined(_Beliefs.of(columns, np.array([zone for zone, _ in found]), distance))
    raise SolverError(f"the program of the optimal mechanism did not settle in {ROUNDS} rounds")


def _master(
    beliefs: _Beliefs, rate: Array, prior: Array, needed: float, most_hit: float | None
) -> tuple[Array, float, Array, float]:
    """The beliefs' masses [N]; the hit over the greatest; the prices of the cells and the rate; and a hit's.

    In the program, masses are in units of 1 / C, so that HiGHS's absolute tolerances are small beside them.
    """
    cells, cost = len(prior), -beliefs.error - RATE_WORTH * rate[beliefs.zone]
    matrix = sparse.vstack([beliefs.cells, sparse.csr_array(rate[beliefs.zone][None])])
    low, high = np.r_[prior, needed], np.r_[prior, np.inf]
    if most_hit is not None:
        hits = sparse.csr_array(beliefs.cells.max(axis=0).toarray().reshape(1, -1))
        matrix, cost = (
            sparse.block_array([[matrix, None], [hits, -sparse.eye_array(1)]]),
            np.r_[cost, HIT_FINE],
        )
        low, high = np.r_[low, -np.inf], np.r_[high, most_hit]
    tolerances = dict.fromkeys(("primal_feasibility_tolerance", "dual_feasibility_tolerance"), NEGLIGIBLE)
    solved = minimise(
        cost, matrix, (cells * low, cells * high), (0, np.inf), whole=False, start=None, **tolerances
    )
    if solved.values is None or solved.row_prices is None:
        raise SolverError("HiGHS did not solve the program of the optimal mechanism")
    mass, excess = np.split(np.maximum(solved.values, 0) / cells, [len(beliefs.zone)])
    prices, hit_price = np.split(solved.row_prices, [cells + 1])
    return mass, float(excess.sum()), prices, max(-float(hit_price.sum()), 0.0)


def _most_gain(gain: Array, hit_price: float) -> float:
    """``max_b b . gain - hit_price max(b)``. Even odds on the best few cells reach it."""
    return float(((np.sort(gain)[::-1].cumsum() - hit_price) / np.arange(1, len(gain) + 1)).max())


def _opening(members: list[Array], fastest: Array, rate: Array, distance: Array) -> _Beliefs:
    """Each cell alone in its fastest zone; and even odds on cells that face each other across a zone.

    Whatever the guess, its distances from two cells add up to at least theirs from each other.
    """
    alone = np.arange(len(fastest))
    pairs = [np.column_stack([alone, alone, fastest])]
    for zone in np.argsort(-rate, kind="stable"):
        own, half = members[zone], len(members[zone]) // 2
        pairs.append(np.column_stack([own[:half], own[::-1][:half], np.full(half, zone)]))
    table = np.vstack(pairs)
    first, second, zone = table[np.unique(table[:, :2], axis=0, return_index=True)[1]].T
    places = np.r_[first, second], np.tile(np.arange(len(zone)), 2)
    cells = sparse.csc_array((np.full(2 * len(zone), 0.5), places), (len(fastest), len(zone)))
    return _Beliefs(cells, distance[first, second] / 2, zone)


def _game(distance: Array, bonus: Array, hit_price: float, reach: Array | None) -> tuple[Array, float, Array]:
    """Solve ``max_b min_g sum_c b[c] (distance[c, g] + bonus[c]) - hit_price max(b)`` over a zone's n cells.

    distance: [n, C]. bonus: [n]. reach: the last call's third result, if there was one.
    Returns b; its value; and [n] each cell's mean distance from the attacker's best mixed guess, with which
    the value is bounded at any other bonus. Only cells and guesses that would gain join the program.
    """
    payoff = distance + bonus[:, None]
    guesses = np.argsort(payoff.max(axis=0), kind="stable")[:GAME_STEP]
    reach = distance[:, guesses[0]] if reach is None else reach
    cells = np.argsort(-(reach + bonus), kind="stable")[: 2 * GAME_STEP]
    while True:
        belief, least, guess_odds = _matrix_game(payoff[np.ix_(cells, guesses)], hit_price)
        reach, replies, fine = (
            distance[:, guesses] @ guess_odds,
            belief @ payoff[cells],
            hit_price * belief.max(),
        )
        more_cells, more_guesses = (
            _gainers(reach + bonus - least + fine, cells),
            _gainers(least - replies, guesses),
        )
        if _most_gain(reach + bonus, hit_price) <= GAP or not len(more_cells) + len(more_guesses):
            return np.bincount(cells, belief, len(bonus)), float(replies.min() - fine), reach
        cells, guesses = np.r_[cells, more_cells], np.r_[guesses, more_guesses]


def _matrix_game(payoff: Array, hit_price: float) -> tuple[Array, float, Array]:
    """The best odds on the rows of `payoff` [n, g]; their least payoff; and the best odds on its columns."""
    width, height = payoff.shape
    cost = np.r_[np.zeros(width), -1]
    matrix = np.block([[payoff.T, -np.ones((height, 1))], [np.ones(width), 0]])
    low, high = np.r_[np.zeros(height), 1], np.r_[np.full(height, np.inf), 1]
    if hit_price:  # one more variable, that no odds may pass
        above = np.column_stack([-np.eye(width, width + 1), np.ones(width)])
        cost, matrix = np.r_[cost, hit_price], np.vstack([np.pad(matrix, ((0, 0), (0, 1))), above])
        low, high = np.r_[low, np.zeros(width)], np.r_[high, np.full(width, np.inf)]
    solved = minimise(cost, matrix, (low, high), (np.where(cost < 0, -np.inf, 0), np.inf), presolve="off")
    if solved.values is None or solved.row_prices is None:
        raise SolverError("HiGHS did not solve a zone's game against the attacker")
    belief = np.maximum(solved.values[:width], 0)
    return belief / belief.sum(), float(solved.values[width]), solved.row_prices[:height]


def _gainers(gain: Array, present: Array) -> Array:
    gain[present] = 0
    best = np.argsort(-gain, kind="stable")[:GAME_STEP]
    return best[gain[best] > GAP / 10]


def _mixture(zones: Array, beliefs: _Beliefs, mass: Array, fastest: Array) -> Mechanism:
    """P(zone | cell). A cell that the radar is never in picks its fastest zone."""
    used = np.flatnonzero(mass)
    joint = np.zeros(zones.shape)
    np.add.at(joint, beliefs.zone[used], (beliefs.cells[:, used].toarray() * mass[used]).T)
    joint[joint < NEGLIGIBLE * 1e-3 * joint.sum(axis=0)] = 0
    unused = np.flatnonzero(joint.sum(axis=0) == 0)
    joint[fastest[unused], unused] = 1
    return Mechanism(zones, (joint / joint.sum(axis=0)).T, kept=True)
