"""The hijacker: an attacker who has taken over the spectrum database, and reads each zone from it.

The network's beams depend on the radar only through the zone, so no attacker who watches them can know more.
"""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.statistics import Z_95
from pzbf.privacy.measures import BeliefScorer, Estimate
from pzbf.privacy.mechanisms import Mechanism

TRIALS = 20_000  # Monte Carlo trials, for the cases in which the measures are not computed exactly


def normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)


def draw_zones(
    mechanism: Mechanism, prior: Array, observations: int, trials: int, generator: np.random.Generator
) -> Array:
    """Draw the radar's cell from `prior` in each Monte Carlo trial, and then the zones that it is given.

    Returns the zones' indices, [observations, trials]. With the same generator, more observations only append
    zones, so runs that differ in `observations` share their random numbers.
    """
    cells = generator.choice(len(prior), trials, p=prior)
    chance = generator.random((1 if mechanism.drawn_once else observations, trials))
    zones = np.empty(chance.shape, int)
    for cell in np.unique(cells):
        possible, in_cell = np.flatnonzero(mechanism.choice[cell]), cells == cell
        cumulative = mechanism.choice[cell, possible].cumsum()[:-1]
        zones[:, in_cell] = possible[np.searchsorted(cumulative, chance[:, in_cell], side="right")]
    return np.broadcast_to(zones, (observations, trials))


def belief_after(mechanism: Mechanism, prior: Array, zones: Array) -> Array:
    """[N, C] the posterior over the C cells in each of N trials, after the hijacker has seen T zones.

        P(cell | zones) is proportional to prior(cell) prod_t P(zone_t | cell)

    zones: [T, N] the index of each zone that was seen. A zone that never changes counts only once.
    """
    likelihood = np.ascontiguousarray(mechanism.choice.T)
    belief = np.broadcast_to(prior, (zones.shape[1], len(prior)))
    for seen in zones[:1] if mechanism.zone_is_fixed else zones:
        belief = normalised(belief * likelihood[seen])
    return belief


def hijack(
    mechanism: Mechanism,
    prior: Array,
    scorer: BeliefScorer,
    observations: int,
    generator: np.random.Generator,
) -> Estimate:
    """The expected privacy measures against a hijacker who sees `observations` zones.

    They are exact for one observation, or if the zone never changes. Otherwise they are Monte Carlo
    estimates. Every zone of `mechanism` must have a positive probability under `prior`, the radar's
    distribution over cells.
    """
    exact = observations == 1 or mechanism.zone_is_fixed
    zones = np.arange(len(mechanism.zones))[None]
    if not exact:
        zones = draw_zones(mechanism, prior, observations, TRIALS, generator)
    beliefs = (belief_after(mechanism, prior, zones[:, batch]) for batch in scorer.batches(zones.shape[1]))
    scores = np.vstack([scorer.score(belief, belief) for belief in beliefs])
    if exact:
        return Estimate(prior @ mechanism.choice @ scores, np.zeros(scores.shape[1]))
    return Estimate(scores.mean(axis=0), Z_95 * scores.std(axis=0, ddof=1) / np.sqrt(TRIALS))
