"""Colluding transmitters: attackers who see only their own beams, and infer the zone and then the cell.

A *design* is the network's beams for one zone and one fading draw. The colluders train a classifier of zones
on some simulated designs, and are tested on the others.
"""

import numpy as np
from scipy.special import softmax, stdtrit

from pzbf.core.arrays import Array
from pzbf.core.statistics import Z_95
from pzbf.privacy.hijack import belief_after, draw_zones, hijack, normalised
from pzbf.privacy.likelihood import Sightings, learn_likelihoods
from pzbf.privacy.measures import BeliefScorer, Estimate
from pzbf.privacy.mechanisms import Mechanism

TEST_SHARE = 1 / 3  # This share of each zone's designs is held back for testing; the rest are for training.
TRIALS = 4000  # Monte Carlo trials for an estimate of the privacy measures
# A confidence interval comes from this many bootstrap replicates, each with this many Monte Carlo trials.
REPLICATES, REPLICATE_TRIALS = 16, 1000
EXPONENTS = 0.7 ** np.arange(12)  # the exponents that are tried for tempering the learnt likelihood


def spread_evenly(bearing: Array, count: int) -> Array:
    """The indices of `count` transmitters spread evenly round the zone, from each one's `bearing` in radians.

    The first three stand a third of the way round from each other, and later ones halve the gaps. So each set
    includes every smaller one, and adding a colluder never takes information away.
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
    """A team of colluders, trained on some of the `sightings` of their own beams and tested on the rest.

    `held_out` and `test` are the classifier's log likelihoods, [true zone, design, candidate zone], for the
    training designs under cross-validation and for the test designs.
    """

    def __init__(
        self, mechanism: Mechanism, prior: Array, scorer: BeliefScorer, sightings: Sightings
    ) -> None:
        self.mechanism, self.prior, self.scorer = mechanism, prior, scorer
        count = round(TEST_SHARE * sightings.ratio.shape[1])
        training, test = sightings.part(slice(count, None)), sightings.part(slice(count))
        self.held_out, self.test = learn_likelihoods(mechanism.zones, training, test)

    def belief(self, likelihood: Array, zones: Array, picks: Array, exponent: float) -> Array:
        """[N, C] the colluders' posterior over the C cells in each of N trials, after T observations.

        With L_t(z) the learnt likelihood of zone z in observation t, the posterior of cell c is proportional
        to

            prior(c) (prod_t sum_z P(z | c) L_t(z))^exponent    if a zone is drawn for each observation,
            prior(c) sum_z P(z | c) (prod_t L_t(z))^exponent    if the zone never changes.

        An exponent under 1 tempers the product, which is overconfident because a classifier repeats its
        errors.

        likelihood: [true zone, design, candidate zone], as logarithms.
        zones, picks: [T, N] the true zone of each observation, and which of that zone's designs is seen.
        """
        choice, fixed, prior = self.mechanism.choice, self.mechanism.zone_is_fixed, self.prior
        # The observations are independent given the zone if it is fixed, and otherwise given the cell.
        terms = likelihood if fixed else np.log(np.maximum(np.exp(likelihood) @ choice.T, 1e-300))
        evidence = exponent * sum((terms[seen] for seen in zip(zones, picks, strict=True)), np.zeros(()))
        if fixed:
            return normalised(prior * (softmax(evidence, axis=1) @ choice.T))
        return normalised(prior * softmax(evidence + np.where(prior > 0, 0, -np.inf), axis=1))

    def _gaps(self, likelihood: Array, zones: Array, picks: Array, exponent: float) -> Array:
        """[N, 4] the colluders' four privacy measures minus those of an attacker who reads the zones.

        That attacker, the hijacker, has the true posterior of the radar's cell in each of the N trials. Both
        attackers' measures are therefore expectations under that posterior. The arguments are those of
        `belief`.
        """
        found = []
        for part in self.scorer.batches(zones.shape[1]):
            belief = self.belief(likelihood, zones[:, part], picks[:, part], exponent)
            truth = belief_after(self.mechanism, self.prior, zones[:, part])
            found.append(self.scorer.score(belief, truth) - self.scorer.score(truth, truth))
        return np.vstack(found)

    def _trials(
        self, likelihood: Array, observations: int, trials: int, generator: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw the zone and the design that are seen in each observation, both [observations, trials].

        Designs are drawn without replacement, until a trial has used them all.
        """
        zones = draw_zones(self.mechanism, self.prior, observations, trials, generator)
        order = generator.permuted(np.tile(np.arange(likelihood.shape[1])[:, None], trials), axis=0)
        return zones, order[np.arange(observations) % len(order)]

    def best_exponent(self, observations: int, generator: np.random.Generator) -> float:
        """The exponent on the likelihood that gives the least log loss on the cross-validated designs."""
        if observations == 1:
            return 1.0
        likelihood = self.held_out[:, : self.test.shape[1]]
        trials = self._trials(likelihood, observations, REPLICATE_TRIALS, generator)
        return float(min(EXPONENTS, key=lambda each: self._gaps(likelihood, *trials, each)[:, 0].mean()))

    def attack(self, observations: int, exponent: float, generator: np.random.Generator) -> Estimate:
        """The expected privacy measures against the colluders, on the test designs.

        They are estimated as the measures against a hijacker, who reads the zones, plus the colluders' gap
        from them. No trial's gap favours the colluders, so sampling noise can never put them ahead of the
        hijacker.
        """
        best = hijack(self.mechanism, self.prior, self.scorer, observations, generator)
        gap = self._mean_gap(observations, exponent, generator)
        return Estimate(best.mean + gap.mean, np.hypot(best.margin, gap.margin))

    def _mean_gap(self, observations: int, exponent: float, generator: np.random.Generator) -> Estimate:
        """The mean gap from the hijacker, with a 95% interval that allows for the few test designs.

        For several observations the interval comes from a bootstrap over each zone's designs.
        """
        zones, count = self.test.shape[:2]
        if observations == 1:  # Score each test design once, and weight it by the probability of its zone.
            every = np.indices((zones, count)).reshape(2, 1, -1)
            scores = self._gaps(self.test, every[0], every[1], exponent).reshape(zones, count, -1)
            chance = self.prior @ self.mechanism.choice
            variance = chance**2 @ scores.var(axis=1, ddof=1) / count
            return Estimate(chance @ scores.mean(axis=1), Z_95 * np.sqrt(variance))

        def mean(likelihood: Array, trials: int) -> Array:
            seen = self._trials(likelihood, observations, trials, generator)
            return self._gaps(likelihood, *seen, exponent).mean(axis=0)

        resampled = (
            self.test[np.arange(zones)[:, None], generator.integers(count, size=(zones, count))]
            for _ in range(REPLICATES)
        )
        spread = np.std([mean(each, REPLICATE_TRIALS) for each in resampled], axis=0, ddof=1)
        margin = stdtrit(REPLICATES - 1, 0.975) * spread * np.sqrt(count / (count - 1))
        return Estimate(mean(self.test, TRIALS), margin)
