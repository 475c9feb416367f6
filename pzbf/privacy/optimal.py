"""The privacy mechanism that maximises the attacker's expected error, subject to a least mean sum rate.

Let x[z, c] be the probability that the radar is in cell c and is given zone z. The attacker sees z and makes
its best guess g, so the mechanism solves the linear program

    maximise    sum_z min_g sum_c x[z, c] distance(c, g)
    subject to  sum_z x[z, c] = prior[c]
                sum_z rate[z] sum_c x[z, c] >= least rate
                sum_z max_c x[z, c] <= greatest hit
                x >= 0, and x[z, c] = 0 where zone z does not include cell c.

The *hit* is the probability that the attacker's likeliest cell is the right one. Its constraint is optional.
It also keeps the mean entropy of the attacker's posterior above -log2 of the greatest hit.

Written out, the program has a constraint for every zone and guess, and takes minutes. So it is solved by
column generation. A column is a *belief*, a distribution over a few cells of one zone, and x is a mixture of
beliefs. The master program then has only C + 2 constraints, for C cells. At its dual prices, the best new
belief in a zone is the solution of a small zero-sum game against the attacker's guess. The mixture is optimal
once no zone has a belief that would raise the objective.

Inside this module, distances are divided by the largest distance, and rates by the largest rate.
"""

from dataclasses import dataclass
from itertools import chain, count

import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError, SolverError
from pzbf.privacy.mechanisms import Grid, Mechanism, tiled
from pzbf.solvers.zone.highs import minimise

GAP = 2e-7  # Column generation ends when no new column raises the objective by more than this.
RATE_WEIGHT = 3e-4  # The rate has this small weight in the objective, to break ties between equal errors.
ROUNDS = 200  # the most rounds of column generation
GAME_STEP = 16  # the most cells, and the most guesses, that are added to a zone's game in one step
NEGLIGIBLE = 1e-9
# The limit on the attacker's chance of a hit is soft, with this cost for each unit of excess. That keeps the
# first master programs feasible, although they have few columns.
HIT_PENALTY = 1e4


def candidate_zones(grid: Grid, tile_side: int, most: int) -> tuple[Array, int]:
    """The Z zones that the optimal mechanism may pick, as masks [Z, C] over the cells, and a thinning step.

    They are the squares of every side, and the tiles of `tile_side`. If those are more than about `most`,
    they are thinned: a step of n keeps every nth side, at every nth position. A step of 1 keeps them all.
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
    """The N columns of the master program. Each is a distribution over the cells of one zone."""

    cells: sparse.csc_array  # [C, N] each belief's probability for each of the C cells
    error: Array  # [N] the expected error of the attacker's best guess under each belief
    zone: Array  # [N] the index of each belief's zone

    @classmethod
    def of(cls, columns: Array, zone: Array, distance: Array) -> "_Beliefs":
        """Beliefs from their probabilities, `columns` [cells, beliefs], and the index of each one's zone."""
        return cls(sparse.csc_array(columns), (distance @ columns).min(axis=0), zone)

    def joined(self, more: "_Beliefs") -> "_Beliefs":
        cells = sparse.hstack([self.cells, more.cells], format="csc")
        return _Beliefs(cells, np.r_[self.error, more.error], np.r_[self.zone, more.zone])


def optimal(
    zones: Array, rate: Array, prior: Array, distance: Array, least_rate: float, most_hit: float | None = None
) -> tuple[Mechanism, float]:
    """The optimal mechanism, and the attacker's expected error as the linear program computed it.

    zones: bool [Z, C], the Z candidate zones, which together must cover all C cells.
    rate: [Z] the network's sum rate when each zone is protected, in the unit of `least_rate`.
    prior: [C] the probability that the radar is in each cell.
    distance: [C, C] between the cells. The error is returned in the same unit.
    most_hit: the greatest allowed probability that the attacker's likeliest cell is right.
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

    beliefs = _first_beliefs(members, fastest, rate, distance)
    if most_hit is not None:  # Add beliefs with a low hit: the prior, conditioned on each zone.
        held = np.flatnonzero(zones @ prior)
        beliefs = beliefs.joined(_Beliefs.of((zones * prior)[held].T / (zones @ prior)[held], held, distance))
    # For each zone, the mean distance of each of its cells from the attacker's last mixed guess. At new dual
    # prices, these distances bound how much any belief in the zone can raise the objective, so most zones
    # need not solve their pricing problem again.
    guess_distance: list[Array | None] = [None] * len(zones)
    for _ in range(ROUNDS):
        mass, excess_hit, prices, hit_price = _master(beliefs, rate, prior, needed, most_hit)
        found, gain = [], 0.0
        for zone, own in enumerate(members):
            bonus, known = prices[own] + (prices[-1] + RATE_WEIGHT) * rate[zone], guess_distance[zone]
            if len(own) and (known is None or _gain_bound(known + bonus, hit_price) > GAP):
                belief, value, known = _best_belief(distance[own], bonus, hit_price, known)
                found += [(zone, belief)] if value > GAP * (1 + hit_price) else []
                guess_distance[zone], gain = known, max(gain, _gain_bound(known + bonus, hit_price))
        # Further columns can raise the objective by at most `gain`, and the scaled error and rate terms
        # together are under 2. If the penalty for exceeding `most_hit` is larger than the sum of those two,
        # even the optimum will pay some of it, so no mechanism meets the limit on the hit.
        if HIT_PENALTY * excess_hit > gain + 2 or (not found and excess_hit > 1e-7 * (most_hit or 1)):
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
    """Solve the master program: the best mixture of the N beliefs found so far.

    Returns the probability of each belief [N]; the excess of the hit over `most_hit`; the dual prices [C + 1]
    of the C cells' priors and of the `needed` rate; and the dual price of the hit. The variables are scaled
    up by C, so that HiGHS's absolute tolerances are small beside them.
    """
    cells, cost = len(prior), -beliefs.error - RATE_WEIGHT * rate[beliefs.zone]
    matrix = sparse.vstack([beliefs.cells, sparse.csr_array(rate[beliefs.zone][None])])
    low, high = np.r_[prior, needed], np.r_[prior, np.inf]
    if most_hit is not None:
        hits = sparse.csr_array(beliefs.cells.max(axis=0).toarray().reshape(1, -1))
        matrix = sparse.block_array([[matrix, None], [hits, -sparse.eye_array(1)]])
        cost, low, high = np.r_[cost, HIT_PENALTY], np.r_[low, -np.inf], np.r_[high, most_hit]
    tolerances = dict.fromkeys(("primal_feasibility_tolerance", "dual_feasibility_tolerance"), NEGLIGIBLE)
    solved = minimise(
        cost, matrix, (cells * low, cells * high), (0, np.inf), whole=False, start=None, **tolerances
    )
    if solved.values is None or solved.row_prices is None:
        raise SolverError("HiGHS did not solve the program of the optimal mechanism")
    mass, excess = np.split(np.maximum(solved.values, 0) / cells, [len(beliefs.zone)])
    prices, hit_price = np.split(solved.row_prices, [cells + 1])
    return mass, float(excess.sum()), prices, max(-float(hit_price.sum()), 0.0)


def _gain_bound(gain: Array, hit_price: float) -> float:
    """The maximum of ``b . gain - hit_price max(b)`` over all probability distributions b.

    A uniform distribution on the k largest gains attains it for some k, so every k is tried.
    """
    return float(((np.sort(gain)[::-1].cumsum() - hit_price) / np.arange(1, len(gain) + 1)).max())


def _first_beliefs(members: list[Array], fastest: Array, rate: Array, distance: Array) -> _Beliefs:
    """The beliefs that column generation starts from.

    Each cell gets a belief that is certain of it, in the zone with the highest rate that includes the cell
    (`fastest`). These make the rate constraint feasible. Each zone also gets beliefs that are split evenly
    between two opposite cells among its `members`. By the triangle inequality, the error of such a belief is
    half the distance between the two.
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


def _best_belief(
    distance: Array, bonus: Array, hit_price: float, guess_distance: Array | None
) -> tuple[Array, float, Array]:
    """Solve the pricing problem of a zone with n cells: a zero-sum game against the attacker's guess g.

        max_b min_g sum_c b[c] (distance[c, g] + bonus[c]) - hit_price max(b)

    The game starts with a few cells and guesses, and adds those that would change its value.

    distance: [n, C] from the zone's cells to all C cells, any of which may be guessed.
    bonus: [n] each cell's term from the master program's dual prices.
    guess_distance: the third result of the last call for this zone, if any, as a warm start.

    Returns the belief b [n]; its value; and each cell's mean distance [n] from the attacker's best mixed
    guess, which gives an upper bound on the value for any other bonus.
    """
    payoff = distance + bonus[:, None]
    guesses = np.argsort(payoff.max(axis=0), kind="stable")[:GAME_STEP]
    guess_distance = distance[:, guesses[0]] if guess_distance is None else guess_distance
    cells = np.argsort(-(guess_distance + bonus), kind="stable")[: 2 * GAME_STEP]
    while True:
        belief, least, guess_mix = _matrix_game(payoff[np.ix_(cells, guesses)], hit_price)
        guess_distance = distance[:, guesses] @ guess_mix
        replies, penalty = belief @ payoff[cells], hit_price * belief.max()
        more_cells = _most_promising(guess_distance + bonus - least + penalty, cells)
        more_guesses = _most_promising(least - replies, guesses)
        if _gain_bound(guess_distance + bonus, hit_price) <= GAP or not len(more_cells) + len(more_guesses):
            return np.bincount(cells, belief, len(bonus)), float(replies.min() - penalty), guess_distance
        cells, guesses = np.r_[cells, more_cells], np.r_[guesses, more_guesses]


def _matrix_game(payoff: Array, hit_price: float) -> tuple[Array, float, Array]:
    """Solve ``max_b min_g (b @ payoff)[g] - hit_price max(b)`` over distributions b, as a linear program.

    payoff: [cells, guesses]. Returns b [cells]; its payoff against the best guess, without the price of the
    hit; and the attacker's optimal mixed strategy [guesses], which is the dual solution.
    """
    cells, guesses = payoff.shape
    cost = np.r_[np.zeros(cells), -1]
    matrix = np.block([[payoff.T, -np.ones((guesses, 1))], [np.ones(cells), 0]])
    low, high = np.r_[np.zeros(guesses), 1], np.r_[np.full(guesses, np.inf), 1]
    if hit_price:  # Add a variable for max(b), constrained to be at least each probability.
        above = np.column_stack([-np.eye(cells, cells + 1), np.ones(cells)])
        cost, matrix = np.r_[cost, hit_price], np.vstack([np.pad(matrix, ((0, 0), (0, 1))), above])
        low, high = np.r_[low, np.zeros(cells)], np.r_[high, np.full(cells, np.inf)]
    solved = minimise(cost, matrix, (low, high), (np.where(cost < 0, -np.inf, 0), np.inf), presolve="off")
    if solved.values is None or solved.row_prices is None:
        raise SolverError("HiGHS did not solve a zone's game against the attacker")
    belief = np.maximum(solved.values[:cells], 0)
    return belief / belief.sum(), float(solved.values[cells]), solved.row_prices[:guesses]


def _most_promising(gain: Array, present: Array) -> Array:
    """The indices of up to `GAME_STEP` of the largest positive gains, leaving out those already `present`."""
    gain[present] = 0
    best = np.argsort(-gain, kind="stable")[:GAME_STEP]
    return best[gain[best] > GAP / 10]


def _mixture(zones: Array, beliefs: _Beliefs, mass: Array, fastest: Array) -> Mechanism:
    """Convert a mixture of beliefs, with the probabilities `mass`, to a mechanism's P(zone | cell).

    A cell that the radar is never in gets the zone with the highest rate that includes it (`fastest`).
    """
    used = np.flatnonzero(mass)
    joint = np.zeros(zones.shape)
    np.add.at(joint, beliefs.zone[used], (beliefs.cells[:, used].toarray() * mass[used]).T)
    joint[joint < NEGLIGIBLE * 1e-3 * joint.sum(axis=0)] = 0
    unused = np.flatnonzero(joint.sum(axis=0) == 0)
    joint[fastest[unused], unused] = 1
    return Mechanism(zones, (joint / joint.sum(axis=0)).T, drawn_once=True)
