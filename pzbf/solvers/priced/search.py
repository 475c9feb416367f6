"""The schemes `fast`, `mrc` and `zf`: a local search over which links to serve, priced at each step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, product

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InfeasibleError
from pzbf.solvers.contract import Attempt, Options
from pzbf.solvers.instance import Instance
from pzbf.solvers.priced.directions import Kind
from pzbf.solvers.priced.held import exposing
from pzbf.solvers.priced.moves import NONE, Move, rank_moves
from pzbf.solvers.priced.pricing import FIRM, TOLERANCE, Ascent, Prices, ascend, opening_prices
from pzbf.solvers.scaled import starts
from pzbf.solvers.scaled.network import Network
from pzbf.solvers.scaled.repair import meet_quota, repair

WARM_BARRIER = 0.01
SPARSE = 12  # with more links served than this, building a set up from nothing takes too long to do often
LARGE = 300  # with more links than this, the search ends at the first round that gains under LAST_GAIN
LAST_GAIN = 0.02
HELD_STEPS = 3000  # spent at most on choosing which links sit at their least rates


@dataclass(frozen=True)
class Trial:
    """One set of links, solved."""

    served: Array
    ascent: Ascent

    @property
    def merit(self) -> float:
        """The sum rate; or, below every sum rate, minus the distance from feasibility."""
        feasible = self.ascent.feasible
        return feasible.rate if feasible else -1 - float(self.ascent.shortfall.sum())

    def beats(self, other: "Trial") -> bool:
        return self.merit > other.merit + abs(other.merit) * (TOLERANCE / 2 if other.merit > 0 else 0.02)


def _search_beams(kind: Kind, instance: Instance, options: Options) -> Attempt:
    """Maximise the sum rate with MMSE, matched-filter or zero-forcing directions."""
    net = Network(instance)
    net.check_quota()
    if not net.usable.any():
        return Attempt(net.in_watts(meet_quota(net, np.zeros_like(net.direct))), [0.0])
    search = _Search(net, kind, options.enough_rate)
    best = search.resume(options.resume.state) if options.resume and options.resume.state else None
    best = best or search.run()
    if not best.ascent.feasible:
        raise InfeasibleError("found no beams that give min_rate to all but max_excluded links")
    beams = net.in_watts(meet_quota(net, best.ascent.feasible.beams))
    return Attempt(beams, [*search.history, best.merit], state=best)


fast_beams = partial(_search_beams, "mmse")
mrc_beams = partial(_search_beams, "mrc")
zf_beams = partial(_search_beams, "zf")


class _Search:
    def __init__(self, net: Network, kind: Kind, enough_rate: float) -> None:
        self.net, self.kind, self.enough_rate = net, kind, enough_rate
        self.history: list[float] = []
        self.tried: set[bytes] = set()
        small = net.links <= starts.SMALL
        self.tangled = (
            small and net.links > 1 and (net.mean_inr.max() > starts.STRONG_INR or net.antennas == 1)
        )
        # The solves that the search may spend, and the failures in a row that end a climb.
        self.allowance, self.patience = (60, 12) if small else (16, 2)
        if self.tangled:
            self.allowance, self.patience = min(30 + 8 * net.links, 200), min(2 * net.links, 50)
        if kind != "mmse" and net.antennas > 1:
            self.allowance //= 2

    def run(self) -> Trial:
        net = self.net
        first = starts.separable(net, net.antennas)
        openings = [first]
        if self.kind == "mrc":
            lone = starts.separable(net, 1)
            openings = [lone] if net.quota_left(lone) > 0 else [lone, first]
        elif self.tangled or net.quota_left(first) == 0:
            openings.append(net.usable)
        cold = opening_prices(net)
        trials = [self.settle(served, cold) for served in openings if self.is_new(served)]
        best = self.climb(max(trials, key=lambda trial: trial.merit), thorough=True)
        if self.tangled and best.merit <= self.enough_rate:
            # The best set may have little in common with this one, so build others up from almost nothing.
            count = min(2 * net.links, 32) if best.served.sum() <= SPARSE else 3
            for seed in starts.lone_links_and_pairs(net, count):
                if net.quota_left(seed) >= 0:
                    self.allowance = 12
                    found = self.climb(self.settle(seed, cold), thorough=False)
                    best = found if found.beats(best) else best
        return self.count_background(self.vary_held_links(best))

    def resume(self, earlier: Trial) -> Trial | None:
        """Solve the same links again after more points were appended to the instance."""
        trial = self.settle(earlier.served, _warmed(earlier.ascent.prices, earlier.served))
        return trial if trial.ascent.feasible else None

    def is_new(self, served: Array) -> bool:
        seen = served.tobytes() in self.tried
        self.tried.add(served.tobytes())
        return not seen

    def settle(self, served: Array, prices: Prices, rival: float = 0) -> Trial:
        """Solve for `served`, dropping links that give up on their least rates while the quota lasts."""
        net = self.net
        while True:
            quota = net.quota_left(served)
            weight = net.least_rate_worth if quota > 0 else np.full(net.links, FIRM)
            ascent = ascend(net, self.kind, served, weight, prices, rival)
            self.history += ascent.history
            self.allowance -= 1
            if quota <= 0 or (ascent.feasible and not ascent.shortfall.any()):
                return self.without_faint_links(Trial(served, ascent))
            failing = ascent.shortfall
            if not failing.any():  # the least rates conflict, though no link has given up yet
                spend = net.to_links(ascent.signal * ascent.cost)
                failing = (spend == spend.max()) * 1.0
            # Dropping a link frees room for its neighbours, so only each transmitter's worse half goes.
            table = net.to_slots(failing)
            place = np.argsort(np.argsort(-table, axis=1, kind="stable"), axis=1)
            doomed = np.flatnonzero(net.to_links(2 * place < np.count_nonzero(table, axis=1)[:, None]))
            served = served.copy()
            served[doomed[np.argsort(-failing[doomed], kind="stable")[:quota]]] = False
            prices = _warmed(ascent.prices, served)

    def without_faint_links(self, trial: Trial) -> Trial:
        """Switch off links with no least rate that only the interior-point barrier keeps alive."""
        net, ascent, prices = self.net, trial.ascent, trial.ascent.prices
        earning = net.to_links(ascent.signal) / prices.noise > 3 * prices.barrier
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
        patience = self.patience if thorough else 2
        while self.allowance > 0 and best.merit <= self.enough_rate:
            failures = 0
            for served in self.neighbours(
                best, hopeless_too=(thorough and self.has_choices(best)) or best.merit < 0
            ):
                if self.net.quota_left(served) < 0 or not self.is_new(served):
                    continue
                cold = best.merit < 0 or (self.tangled and failures % 2)
                prices = opening_prices(self.net) if cold else _warmed(best.ascent.prices, served)
                trial = self.settle(served, prices, best.merit)
                if trial.beats(best):
                    if self.is_last_round(best.merit, trial.merit):
                        return trial
                    best = trial
                    break
                failures += 1
                if failures >= patience or self.allowance <= 0:
                    return best
            else:
                break
        return best

    def has_choices(self, trial: Trial) -> bool:
        """Whether moves that look like losses are worth a solve: on a small network that is crowded."""
        crowded = self.kind == "mmse" and (self.net.usable & ~trial.served).any()
        return self.tangled or bool(self.net.links <= starts.SMALL and crowded)

    def is_last_round(self, before: float, after: float) -> bool:
        """Whether to stop early: on a large network once gains are small, or when a goal is out of reach."""
        if before <= 0:
            return False
        if self.net.links > LARGE and after < before * (1 + LAST_GAIN):
            return True
        reachable = after * (1 + LAST_GAIN) + 3 * (after - before)
        return self.net.links > starts.SMALL and reachable < self.enough_rate < np.inf

    def neighbours(self, trial: Trial, hopeless_too: bool) -> Iterator[Array]:
        """Sets near `trial`: first one move at every transmitter together, then smaller bundles."""
        net = self.net
        if net.links == 1 or (net.quota_left(net.usable) == 0 and net.costly.all()):
            return
        moves = rank_moves(net, self.kind, trial.served, trial.ascent)
        drops = [move for move in moves if move.add == NONE]
        adds = [move for move in moves if move.drop == NONE]
        reach = 6 if self.tangled else 2
        across = [
            Move(drop.gain + add.gain, drop.drop, add.add)
            for drop in drops[:reach]
            for add in adds[:reach]
            if net.serving[drop.drop] != net.serving[add.add]
        ]
        quota = net.quota_left(trial.served)
        if self.tangled or quota == 0:
            moves = sorted(moves + across, key=lambda move: -move.gain)
        worthwhile = TOLERANCE * max(trial.merit, 0) * np.log(2)
        bundle = self.bundle([move for move in moves if move.gain > worthwhile / net.transmitters], quota)
        while len(bundle) > 1 and sum(move.gain for move in bundle) > 2 * worthwhile:
            yield _moved(trial.served, bundle)
            bundle = bundle[: len(bundle) // 2]
        for move in moves:
            if move.gain > 2 * worthwhile or hopeless_too:
                yield _moved(trial.served, [move])

    def bundle(self, moves: list[Move], quota: int) -> list[Move]:
        """The best of `moves` that touch different transmitters and together keep to the quota."""
        net, taken = self.net, []
        busy: set[int] = set()
        for move in moves:
            sites = {int(net.serving[link]) for link in (move.drop, move.add) if link != NONE}
            use = int(move.drop != NONE and net.costly[move.drop]) - int(
                move.add != NONE and net.costly[move.add]
            )
            if use <= quota and not sites & busy:
                taken.append(move)
                busy |= sites
                quota -= use
        return taken

    def vary_held_links(self, best: Trial) -> Trial:
        """Where no more may be dropped, some links are held at their least rates. Try each other so."""
        net = self.net
        if self.kind != "mmse" or net.links > starts.SMALL or net.quota_left(best.served) > 0:
            return best
        moves = list(product((True, False), np.flatnonzero(best.served).tolist()))
        last_step, failures = len(self.history) + HELD_STEPS, 0
        for instead, link in cycle(moves):
            spent = failures >= len(moves) or len(self.history) > last_step
            if spent or not best.ascent.feasible or best.merit > self.enough_rate:
                break
            failures += 1
            if start := exposing(net, best.served, best.ascent, link, instead):
                trial = self.settle(best.served, _warmed(start, best.served))
                if trial.beats(best):
                    best, failures = trial, 0
        return best

    def count_background(self, trial: Trial) -> Trial:
        """Solve once more with the distant transmitters' interference counted, if it cost a notable rate."""
        feasible, prices = trial.ascent.feasible, trial.ascent.prices
        if not feasible or feasible.rate > trial.ascent.history[-1] * (1 - 20 * TOLERANCE):
            return trial
        background = self.net.distant_interference(feasible.beams)
        if background.max() < 0.01:
            return trial
        again = self.settle(trial.served, replace(_warmed(prices, trial.served), background=background))
        return again if again.beats(trial) else trial


def _moved(served: Array, moves: list[Move]) -> Array:
    served = served.copy()
    served[[move.drop for move in moves if move.drop != NONE]] = False
    served[[move.add for move in moves if move.add != NONE]] = True
    return served


def _warmed(prices: Prices, served: Array) -> Prices:
    """Prices to start from after a change: newcomers start shielded, and the barrier is raised again."""
    fresh = served & (prices.uplink == 0)
    worth = float((prices.uplink * prices.noise).sum()) / max(served.sum(), 1)
    return replace(
        prices,
        uplink=np.where(fresh, 1 / (1 + prices.background), prices.uplink),
        noise=np.where(fresh, 1 + prices.background, prices.noise),
        barrier=max(prices.barrier, WARM_BARRIER * min(worth, 1)),
    )
