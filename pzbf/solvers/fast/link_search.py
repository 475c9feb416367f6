"""A local search over which links to serve, in which each set is solved by `pricing.ascend`.

The quota is the number of links that may be excluded, which the instance gives as `max_excluded`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle, product

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.beams import starts
from pzbf.solvers.beams.repair import Feasible, repair
from pzbf.solvers.fast import effort
from pzbf.solvers.fast.moves import neighbours, rank_moves, unshielding
from pzbf.solvers.fast.prices import Prices, opening_prices, warmed
from pzbf.solvers.fast.pricing import TOLERANCE, Ascent, ascend, firm_weights
from pzbf.solvers.fast.workspace import Kind, Workspace


@dataclass(frozen=True)
class SolvedSet:
    """A set of links [L], and the result of optimising its beams."""

    served: Array
    ascent: Ascent

    @property
    def merit(self) -> float:
        """The sum rate in bit/s/Hz. An infeasible set gets minus one, less its links' shortfalls."""
        feasible = self.ascent.feasible
        return feasible.rate if feasible else -1 - float(self.ascent.links.shortfall.sum())

    def beats(self, other: "SolvedSet") -> bool:
        return self.merit > other.merit + abs(other.merit) * (TOLERANCE / 2 if other.merit > 0 else 0.02)


class LinkSearch:
    """Maximises the weighted sum rate with directions of one `kind`. It may stop at `enough_rate`."""

    def __init__(self, space: Workspace, kind: Kind, enough_rate: float = math.inf) -> None:
        self.space, self.net, self.kind, self.enough_rate = space, space.net, kind, enough_rate
        self.effort = effort.Effort.of(self.net, kind)
        self.solves_left = self.effort.solves
        self.cold = opening_prices(self.net)  # the prices of a cold start
        self.history: list[float] = []  # the sum rate at every step of every solve
        self.tried: set[bytes] = set()

    def run(self, thorough: bool = True) -> SolvedSet:
        """The best set of links that the search finds. Without `thorough`, it stops after a few solves."""
        net = self.net
        first = starts.separable(net, net.antennas)
        openings = [first]
        if self.kind == "mrc":
            lone = starts.separable(net, 1)
            openings = [lone] if net.quota_left(lone) > 0 else [lone, first]
        elif self.effort.multimodal or net.quota_left(first) == 0:
            openings.append(net.usable)
        trials = [self.settle(served, self.cold) for served in openings if self.is_new(served)]
        best = max(trials, key=lambda trial: trial.merit)
        if self.effort.multimodal and self.is_quiet(best):
            return self.quiet_search(best)
        if not thorough:
            self.solves_left = effort.RESTART_SOLVES
            return self.improve(best, thorough=False)
        best = self.improve(best, thorough=True)
        if self.effort.multimodal and best.merit <= self.enough_rate:
            best = self.restart(best)
        return self.vary_held_links(best)

    def is_quiet(self, trial: SolvedSet) -> bool:
        """Whether the limits keep every signal far under the noise, and interference costs next to nothing.

        However strong the channels between transmitters, the sum rate is then nearly concave in the beams'
        covariances, so there are no other local optima to look for. Least rates would bring them back.
        """
        links, prices = trial.ascent.links, trial.ascent.prices
        if not trial.ascent.feasible or self.net.min_sinr.any() or links.signal.max() > effort.QUIET_SINR:
            return False
        return bool(prices.uplink @ (prices.noise - 1) < effort.QUIET_SHARE * trial.merit * math.log(2))

    def quiet_search(self, best: SolvedSet) -> SolvedSet:
        """Solve with every link on, and then follow only the moves that promise a gain."""
        self.effort = replace(self.effort, multimodal=False)
        if self.is_new(self.net.usable):
            best = max(best, self.settle(self.net.usable, self.cold), key=lambda trial: trial.merit)
        return self.improve(best, thorough=False)

    def has_steps_left(self) -> bool:
        return len(self.history) < effort.MOST_STEPS

    def restart(self, best: SolvedSet) -> SolvedSet:
        """Search again from single links and pairs, as the optimum may be far from `best`."""
        net, sparse = self.net, best.served.sum() <= effort.SPARSE
        count = min(2 * net.links, effort.MOST_RESTARTS) if sparse else effort.FEW_RESTARTS
        for seed in starts.lone_links_and_pairs(net, count):
            if net.quota_left(seed) >= 0 and self.has_steps_left():
                self.solves_left = effort.RESTART_SOLVES
                found = self.improve(self.settle(seed, self.cold), thorough=False)
                best = found if found.beats(best) else best
        return best

    def is_new(self, served: Array) -> bool:
        seen = served.tobytes() in self.tried
        self.tried.add(served.tobytes())
        return not seen

    def settle(self, served: Array, prices: Prices, to_beat: float = 0) -> SolvedSet:
        """Solve for the links `served` [L], and drop those that miss their least rates while the quota lasts.

        A solve ends early once it cannot reach the sum rate `to_beat`.
        """
        net = self.net
        while True:
            quota = net.quota_left(served)
            weight = net.least_rate_weight if quota > 0 else firm_weights(net)
            ascent = ascend(self.space, self.kind, served, weight, prices, to_beat)
            self.history += ascent.history
            self.solves_left -= 1
            failing = ascent.links.shortfall
            if quota <= 0 or (ascent.feasible and not failing.any()):
                return self.without_faint_links(SolvedSet(served, ascent))
            # No link falls short, yet no design exists, so the link that spends most is dropped.
            if not failing.any():
                spend = ascent.links.signal * ascent.links.cost
                failing = (spend == spend.max()) * 1.0
            # Dropping a link helps the others at its transmitter, so only half of its failing links go.
            table = net.to_slots(failing)
            place = np.argsort(np.argsort(-table, axis=1, kind="stable"), axis=1)
            doomed = np.flatnonzero(net.to_links(2 * place < np.count_nonzero(table, axis=1)[:, None]))
            served = served.copy()
            served[doomed[np.argsort(-failing[doomed], kind="stable")[:quota]]] = False
            prices = warmed(ascent.prices, served)

    def without_faint_links(self, trial: SolvedSet) -> SolvedSet:
        """Switch off the links that have power only because of the barrier, and that have no least rate.

        Such a link's SINR, times its priority, is at most three times the barrier.
        """
        net, ascent, prices = self.net, trial.ascent, trial.ascent.prices
        earning = net.priority * ascent.links.signal / prices.noise > 3 * prices.barrier
        served = trial.served & (earning | net.costly)
        if not ascent.feasible or (served == trial.served).all():
            return trial
        feasible = repair(net, ascent.feasible.beams * served[:, None])
        if not feasible or feasible.rate < ascent.feasible.rate * (1 - TOLERANCE):
            return trial
        prices = replace(prices, uplink=prices.uplink * served)
        return SolvedSet(served, replace(ascent, feasible=feasible, prices=prices))

    def improve(self, best: SolvedSet, thorough: bool) -> SolvedSet:
        """Move to better neighbouring sets, until several candidates in a row are no better."""
        most_failures = self.effort.failures if thorough else effort.RESTART_FAILURES
        while self.solves_left > 0 and self.has_steps_left() and best.merit <= self.enough_rate:
            failures = 0
            for served in self.neighbours(best, (thorough and self.has_choices(best)) or best.merit < 0):
                if self.net.quota_left(served) < 0 or not self.is_new(served):
                    continue
                cold = best.merit < 0 or (self.effort.multimodal and failures % 2)
                prices = self.cold if cold else warmed(best.ascent.prices, served)
                trial = self.settle(served, prices, best.merit)
                if trial.beats(best):
                    if self.is_last_round(best.merit, trial.merit):
                        return trial
                    best = trial
                    break
                failures += 1
                if failures >= most_failures or self.solves_left <= 0 or not self.has_steps_left():
                    return best
            else:
                break
        return best

    def neighbours(self, trial: SolvedSet, losses_too: bool) -> Iterator[Array]:
        net = self.net
        if net.links == 1 or (net.quota_left(net.usable) == 0 and net.costly.all()):
            return iter(())
        resolution = TOLERANCE * max(trial.merit, 0) * math.log(2)
        every_move = losses_too or self.effort.multimodal or net.quota_left(trial.served) == 0
        least_gain = -math.inf if every_move else resolution / net.transmitters
        moves = rank_moves(self.space, self.kind, trial.served, trial.ascent, least_gain)
        return neighbours(net, trial.served, moves, resolution, self.effort.multimodal, losses_too)

    def has_choices(self, trial: SolvedSet) -> bool:
        """Whether to try moves that look like losses: in a small network that cannot serve every link."""
        crowded = self.kind == "mmse" and (self.net.usable & ~trial.served).any()
        return self.effort.multimodal or bool(self.net.links <= starts.SMALL and crowded)

    def is_last_round(self, before: float, after: float) -> bool:
        """Whether to stop early: on a large network once gains are small, or when a goal is out of reach."""
        if before <= 0:
            return False
        if self.net.links > effort.LARGE and after < before * (1 + effort.LAST_GAIN):
            return True
        reachable = after * (1 + effort.LAST_GAIN) + 3 * (after - before)
        return self.net.links > starts.SMALL and reachable < self.enough_rate < np.inf

    def vary_held_links(self, best: SolvedSet) -> SolvedSet:
        """With the quota used up, some links are held at their least rates. Try holding each other link."""
        net = self.net
        if self.kind != "mmse" or net.links > starts.SMALL or net.quota_left(best.served) > 0:
            return best
        moves = list(product((True, False), np.flatnonzero(best.served).tolist()))
        last_step, failures = len(self.history) + effort.HELD_STEPS, 0
        for instead, link in cycle(moves):
            spent = failures >= len(moves) or len(self.history) > last_step
            if spent or not best.ascent.feasible or best.merit > self.enough_rate:
                break
            failures += 1
            if start := unshielding(net, best.served, best.ascent, link, instead):
                trial = self.settle(best.served, warmed(start, best.served))
                if trial.beats(best):
                    best, failures = trial, 0
        return best


@dataclass(frozen=True)
class Start:
    """What a later solve on the same network can resume from: the served links [L], and their prices."""

    served: Array
    prices: Prices | None = None
    looser: float = 1.0  # the factor on the limits that `blind` designed for


@dataclass(frozen=True)
class Found:
    """The result of one scheme's search. `history` is the objective at each step, as `Network.value` gives
    it.
    """

    feasible: Feasible | None
    start: Start
    history: list[float]
    # It is proven that no beams of this kind give every link this share of its least SINR.
    reach: float = math.inf

    @classmethod
    def of(cls, trial: SolvedSet, search: LinkSearch) -> "Found":
        return cls(trial.ascent.feasible, Start(trial.served, trial.ascent.prices), search.history)

    @property
    def rate(self) -> float:
        return self.feasible.rate if self.feasible else -1.0
