"""A local search over which links to serve, in which each set is solved by `pricing.ascend`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle, product

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.beams import starts
from pzbf.solvers.beams.repair import Feasible, repair
from pzbf.solvers.fast import effort
from pzbf.solvers.fast.moves import exposing, neighbours, rank_moves
from pzbf.solvers.fast.prices import Prices, opening_prices, warmed
from pzbf.solvers.fast.pricing import TOLERANCE, Ascent, ascend, firm_weights
from pzbf.solvers.fast.workspace import Core, Kind


@dataclass(frozen=True)
class Trial:
    """One set of links, solved."""

    served: Array
    ascent: Ascent

    @property
    def merit(self) -> float:
        """The sum rate in bit/s/Hz; or, below every sum rate, minus the distance from feasibility."""
        feasible = self.ascent.feasible
        return feasible.rate if feasible else -1 - float(self.ascent.links.shortfall.sum())

    def beats(self, other: "Trial") -> bool:
        return self.merit > other.merit + abs(other.merit) * (TOLERANCE / 2 if other.merit > 0 else 0.02)


class LinkSearch:
    """Maximises the weighted sum rate with directions of one `kind`. It may stop at `enough_rate`."""

    def __init__(self, core: Core, kind: Kind, enough_rate: float = math.inf) -> None:
        self.core, self.net, self.kind, self.enough_rate = core, core.net, kind, enough_rate
        self.effort = effort.Effort.of(self.net, kind)
        self.solves_left = self.effort.solves
        self.cold = opening_prices(self.net)
        self.history: list[float] = []  # the sum rate at every step of every solve
        self.tried: set[bytes] = set()

    def run(self, thorough: bool = True) -> Trial:
        """The best links [L] by ``sum_l log2(1 + SINR_l)``, in bit/s/Hz; roughly, unless `thorough`."""
        net = self.net
        first = starts.separable(net, net.antennas)
        openings = [first]
        if self.kind == "mrc":
            lone = starts.separable(net, 1)
            openings = [lone] if net.quota_left(lone) > 0 else [lone, first]
        elif self.effort.tangled or net.quota_left(first) == 0:
            openings.append(net.usable)
        trials = [self.settle(served, self.cold) for served in openings if self.is_new(served)]
        best = max(trials, key=lambda trial: trial.merit)
        if self.effort.tangled and self.is_quiet(best):
            return self.quiet_search(best)
        if not thorough:
            self.solves_left = effort.RESTART_SOLVES
            return self.climb(best, thorough=False)
        best = self.climb(best, thorough=True)
        if self.effort.tangled and best.merit <= self.enough_rate:
            best = self.restart(best)
        return self.vary_held_links(best)

    def is_quiet(self, trial: Trial) -> bool:
        """Whether the limits keep every signal far under the noise, and interference costs next to nothing.

        However strong the channels between transmitters, the sum rate is then nearly concave in the beams'
        covariances, so there are no other hills to look for. Least rates would bring them back.
        """
        links, prices = trial.ascent.links, trial.ascent.prices
        if not trial.ascent.feasible or self.net.min_sinr.any() or links.signal.max() > effort.QUIET_SINR:
            return False
        return bool(prices.uplink @ (prices.noise - 1) < effort.QUIET_SHARE * trial.merit * math.log(2))

    def quiet_search(self, best: Trial) -> Trial:
        """Solve with every link on, and then follow only the moves that promise a gain."""
        self.effort = replace(self.effort, tangled=False)
        if self.is_new(self.net.usable):
            best = max(best, self.settle(self.net.usable, self.cold), key=lambda trial: trial.merit)
        return self.climb(best, thorough=False)

    def has_steps_left(self) -> bool:
        return len(self.history) < effort.MOST_STEPS

    def restart(self, best: Trial) -> Trial:
        """The best set may have little in common with this one, so build others up from almost nothing."""
        net, sparse = self.net, best.served.sum() <= effort.SPARSE
        count = min(2 * net.links, effort.MOST_RESTARTS) if sparse else effort.FEW_RESTARTS
        for seed in starts.lone_links_and_pairs(net, count):
            if net.quota_left(seed) >= 0 and self.has_steps_left():
                self.solves_left = effort.RESTART_SOLVES
                found = self.climb(self.settle(seed, self.cold), thorough=False)
                best = found if found.beats(best) else best
        return best

    def is_new(self, served: Array) -> bool:
        seen = served.tobytes() in self.tried
        self.tried.add(served.tobytes())
        return not seen

    def settle(self, served: Array, prices: Prices, rival: float = 0) -> Trial:
        """Solve for `served` [L], dropping links that give up on their least rates while the quota lasts.

        A link has given up if ``shortfall > 0``, which is a share of its least SINR.
        """
        net = self.net
        while True:
            quota = net.quota_left(served)
            weight = net.least_rate_worth if quota > 0 else firm_weights(net)
            ascent = ascend(self.core, self.kind, served, weight, prices, rival)
            self.history += ascent.history
            self.solves_left -= 1
            failing = ascent.links.shortfall
            if quota <= 0 or (ascent.feasible and not failing.any()):
                return self.without_faint_links(Trial(served, ascent))
            if not failing.any():  # the least rates conflict, though no link has given up yet
                spend = ascent.links.signal * ascent.links.cost
                failing = (spend == spend.max()) * 1.0
            # Dropping a link frees room for its neighbours, so only each transmitter's worse half goes.
            table = net.to_slots(failing)
            place = np.argsort(np.argsort(-table, axis=1, kind="stable"), axis=1)
            doomed = np.flatnonzero(net.to_links(2 * place < np.count_nonzero(table, axis=1)[:, None]))
            served = served.copy()
            served[doomed[np.argsort(-failing[doomed], kind="stable")[:quota]]] = False
            prices = warmed(ascent.prices, served)

    def without_faint_links(self, trial: Trial) -> Trial:
        """Switch off links [L] with no least rate that only the barrier keeps: ``SINR <= 3 barrier`` nats."""
        net, ascent, prices = self.net, trial.ascent, trial.ascent.prices
        earning = net.priority * ascent.links.signal / prices.noise > 3 * prices.barrier
        served = trial.served & (earning | net.costly)
        if not ascent.feasible or (served == trial.served).all():
            return trial
        feasible = repair(net, ascent.feasible.beams * served[:, None])
        if not feasible or feasible.rate < ascent.feasible.rate * (1 - TOLERANCE):
            return trial
        return Trial(
            served, replace(ascent, feasible=feasible, prices=replace(prices, uplink=prices.uplink * served))
        )

    def climb(self, best: Trial, thorough: bool) -> Trial:
        """Accept better neighbours until several in a row have failed."""
        patience = self.effort.failures if thorough else effort.RESTART_FAILURES
        while self.solves_left > 0 and self.has_steps_left() and best.merit <= self.enough_rate:
            failures = 0
            for served in self.neighbours(best, (thorough and self.has_choices(best)) or best.merit < 0):
                if self.net.quota_left(served) < 0 or not self.is_new(served):
                    continue
                cold = best.merit < 0 or (self.effort.tangled and failures % 2)
                trial = self.settle(
                    served, self.cold if cold else warmed(best.ascent.prices, served), best.merit
                )
                if trial.beats(best):
                    if self.is_last_round(best.merit, trial.merit):
                        return trial
                    best = trial
                    break
                failures += 1
                if failures >= patience or self.solves_left <= 0 or not self.has_steps_left():
                    return best
            else:
                break
        return best

    def neighbours(self, trial: Trial, hopeless_too: bool) -> Iterator[Array]:
        net = self.net
        if net.links == 1 or (net.quota_left(net.usable) == 0 and net.costly.all()):
            return iter(())
        worthwhile = TOLERANCE * max(trial.merit, 0) * math.log(2)
        every_move = hopeless_too or self.effort.tangled or net.quota_left(trial.served) == 0
        least_gain = -math.inf if every_move else worthwhile / net.transmitters
        moves = rank_moves(self.core, self.kind, trial.served, trial.ascent, least_gain)
        return neighbours(net, trial.served, moves, worthwhile, self.effort.tangled, hopeless_too)

    def has_choices(self, trial: Trial) -> bool:
        """Whether moves that look like losses are worth a solve: on a small network that is crowded."""
        crowded = self.kind == "mmse" and (self.net.usable & ~trial.served).any()
        return self.effort.tangled or bool(self.net.links <= starts.SMALL and crowded)

    def is_last_round(self, before: float, after: float) -> bool:
        """Whether to stop early: on a large network once gains are small, or when a goal is out of reach."""
        if before <= 0:
            return False
        if self.net.links > effort.LARGE and after < before * (1 + effort.LAST_GAIN):
            return True
        reachable = after * (1 + effort.LAST_GAIN) + 3 * (after - before)
        return self.net.links > starts.SMALL and reachable < self.enough_rate < np.inf

    def vary_held_links(self, best: Trial) -> Trial:
        """Where no more may be dropped, some links are held at their least rates. Try each other one so."""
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
            if start := exposing(net, best.served, best.ascent, link, instead):
                trial = self.settle(best.served, warmed(start, best.served))
                if trial.beats(best):
                    best, failures = trial, 0
        return best


@dataclass(frozen=True)
class Start:
    """What a later solve on the same network resumes from."""

    served: Array
    prices: Prices | None = None
    looser: float = 1.0  # the factor on the limits that `blind` designed for


@dataclass(frozen=True)
class Found:
    """The end of one scheme's work. `history` is on the scale of `Network.value`."""

    feasible: Feasible | None
    start: Start
    history: list[float]
    reach: float = float(
        "inf"
    )  # proven: no beams of this kind give the links this share of their least SINRs

    @classmethod
    def of(cls, trial: Trial, search: LinkSearch) -> "Found":
        return cls(trial.ascent.feasible, Start(trial.served, trial.ascent.prices), search.history)

    @property
    def rate(self) -> float:
        return self.feasible.rate if self.feasible else -1.0
