"""Colluding transmitters, who see only their own beams, and infer the zone and then the cell."""

import numpy as np
from scipy.special import softmax, stdtrit

from pzbf.core.arrays import Array
from pzbf.core.statistics import Z_95
from pzbf.privacy.hijack import belief_after, draw_zones, hijack, normalised
from pzbf.privacy.likelihood import Sightings, learn
from pzbf.privacy.measures import Estimate, Judge
from pzbf.privacy.mechanisms import Mechanism

FRESH_SHARE = 1 / 3  # of the designs; the others are lessons
TRIALS, REPLICATES, REPLICATE_TRIALS = 4000, 16, 1000
TRUSTS = 0.7 ** np.arange(12)


def spread_evenly(bearing: Array, count: int) -> Array:
    """`count` of the transmitters at bearings [M]: thirds of the way round, then ever the halves between.

    Each set holds the one before, so more colluders never know less.
    """
    by_bearing = np.argsort(np.round(bearing, 9) % (2 * np.pi), kind="stable")
    chosen: dict[int, None] = {}
    parts = 3
    while len(chosen) < count:
        turns = sorted(range(parts), key=lambda turn: (turn % (parts // 3), turn))
        chosen |= dict.fromkeys(int(by_bearing[turn * len(bearing) // parts]) for turn in turns)
        parts *= 2
    return np.array(list(chosen)[:count], int)


class Colluders:
    """They learn from some of the `sightings`, and are scored on the rest."""

    def __init__(self, mechanism: Mechanism, prior: Array, judge: Judge, sightings: Sightings) -> None:
        self.mechanism, self.prior, self.judge = mechanism, prior, judge
        fresh = round(FRESH_SHARE * sightings.load.shape[1])
        lessons, test = sightings.part(slice(fresh, None)), sightings.part(slice(fresh))
        self.held_out, self.fresh = learn(mechanism.zones, lessons, test)

    def belief(self, pool: Array, zones: Array, picks: Array, trust: float) -> Array:
        """[N, C] after seeing, T times each, the design `picks` [T, N] of `pool` for `zones` [T, N].

        With L_t the likelihood of observation t, the belief is proportional to the prior times
        ``prod_t sum_z P(z | c) L_t(z)``; or, if the zone stays, ``sum_z P(z | c) prod_t L_t(z)``. The
        product is raised to `trust`, as a learnt likelihood repeats its own mistakes.
        """
        choice, seen = self.mechanism.choice, zip(zones, picks, strict=True)
        if self.mechanism.steady:
            evidence = sum((pool[zone, pick] for zone, pick in seen), np.zeros(()))
            return normalised(self.prior * (softmax(trust * evidence, axis=1) @ choice.T))
        by_cell = np.log(np.maximum(np.exp(pool) @ choice.T, 1e-300))
        evidence = sum((by_cell[zone, pick] for zone, pick in seen), np.zeros(()))
        return normalised(
            self.prior * softmax(trust * evidence + np.where(self.prior > 0, 0, -np.inf), axis=1)
        )

    def _shortfalls(self, pool: Array, zones: Array, picks: Array, trust: float) -> Array:
        """[N, 4] the colluders' measures less the hijacker's, in the same trials.

        Given the zones, the radar's cell follows the hijacker's belief, so that is the truth for both.
        """
        found = []
        for start in range(0, zones.shape[1], self.judge.batch):
            part = slice(start, start + self.judge.batch)
            belief = self.belief(pool, zones[:, part], picks[:, part], trust)
            truth = belief_after(self.mechanism, self.prior, zones[:, part])
            found.append(self.judge.score(belief, truth) - self.judge.score(truth, truth))
        return np.vstack(found)

    def _trials(
        self, pool: Array, observations: int, trials: int, generator: np.random.Generator
    ) -> tuple[Array, Array]:
        """[T, trials] zones and picks. A trial uses every design of a zone before it repeats one."""
        zones = draw_zones(self.mechanism, self.prior, observations, trials, generator)[1]
        order = generator.permuted(np.tile(np.arange(pool.shape[1])[:, None], trials), axis=0)
        return zones, order[np.arange(observations) % len(order)]

    def trust(self, observations: int, generator: np.random.Generator) -> float:
        """The exponent that predicts best on the lessons, when they are held out."""
        if observations == 1:
            return 1.0
        pool = self.held_out[:, : self.fresh.shape[1]]
        trials = self._trials(pool, observations, REPLICATE_TRIALS, generator)
        return float(min(TRUSTS, key=lambda trust: self._shortfalls(pool, *trials, trust)[:, 0].mean()))

    def attack(self, observations: int, trust: float, generator: np.random.Generator) -> Estimate:
        """The hijacker's measures, and the colluders' shortfall from them on the fresh designs.

        No trial's shortfall favours the colluders, so not even chance puts them ahead.
        """
        best = hijack(self.mechanism, self.prior, self.judge, observations, generator)
        shortfall = self._shortfall(observations, trust, generator)
        return Estimate(best.mean + shortfall.mean, np.hypot(best.margin, shortfall.margin))

    def _shortfall(self, observations: int, trust: float, generator: np.random.Generator) -> Estimate:
        """Its interval covers how few the fresh designs are."""
        zones, count = self.fresh.shape[:2]
        if observations == 1:  # every fresh design once, weighted by its zone's chance
            every = np.indices((zones, count)).reshape(2, 1, -1)
            scores = self._shortfalls(self.fresh, every[0], every[1], trust).reshape(zones, count, -1)
            chance = self.prior @ self.mechanism.choice
            variance = chance**2 @ scores.var(axis=1, ddof=1) / count
            return Estimate(chance @ scores.mean(axis=1), Z_95 * np.sqrt(variance))

        def mean(pool: Array, trials: int) -> Array:
            return self._shortfalls(pool, *self._trials(pool, observations, trials, generator), trust).mean(
                axis=0
            )

        resampled = (
            self.fresh[np.arange(zones)[:, None], generator.integers(count, size=(zones, count))]
            for _ in range(REPLICATES)
        )
        spread = np.std([mean(pool, REPLICATE_TRIALS) for pool in resampled], axis=0, ddof=1)
        margin = stdtrit(REPLICATES - 1, 0.975) * spread * np.sqrt(count / (count - 1))
        return Estimate(mean(self.fresh, TRIALS), margin)
