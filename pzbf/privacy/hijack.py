"""The hijacker, who reads every zone from the database. Nobody who watches the network can know more."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.statistics import Z_95
from pzbf.privacy.measures import Estimate, Judge
from pzbf.privacy.mechanisms import Mechanism

TRIALS = 20_000


def normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)


def draw_zones(
    mechanism: Mechanism, prior: Array, observations: int, trials: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """[trials] cells of the radar, and [observations, trials] the zones that it shows.

    The same generator gives the same first zones however many follow.
    """
    cells = generator.choice(len(prior), trials, p=prior)
    chance = generator.random((1 if mechanism.kept else observations, trials))
    zones = np.empty(chance.shape, int)
    for cell in np.unique(cells):
        offered, own = np.flatnonzero(mechanism.choice[cell]), cells == cell
        below = mechanism.choice[cell, offered].cumsum()[:-1]
        zones[:, own] = offered[np.searchsorted(below, chance[:, own], side="right")]
    return cells, np.broadcast_to(zones, (observations, trials))


def belief_after(mechanism: Mechanism, prior: Array, zones: Array) -> Array:
    """[N, C] ``P(cell | zones)``, proportional to ``prior * prod_t P(zone_t | cell)``, for zones [T, N]."""
    likelihood = np.ascontiguousarray(mechanism.choice.T)
    belief = np.broadcast_to(prior, (zones.shape[1], len(prior)))
    for seen in zones[:1] if mechanism.steady else zones:
        belief = normalised(belief * likelihood[seen])
    return belief


def hijack(
    mechanism: Mechanism, prior: Array, judge: Judge, observations: int, generator: np.random.Generator
) -> Estimate:
    """Exact for one observation, and for any number if the zone never changes; otherwise simulated.

    Every zone of `mechanism` must be one that `prior` [C] can lead to.
    """
    exact = observations == 1 or mechanism.steady
    zones = np.arange(len(mechanism.zones))[None]
    if not exact:
        zones = draw_zones(mechanism, prior, observations, TRIALS, generator)[1]
    beliefs = (
        belief_after(mechanism, prior, zones[:, start : start + judge.batch])
        for start in range(0, zones.shape[1], judge.batch)
    )
    scores = np.vstack([judge.score(belief, belief) for belief in beliefs])
    if exact:
        return Estimate(prior @ mechanism.choice @ scores, np.zeros(scores.shape[1]))
    return Estimate(scores.mean(axis=0), Z_95 * scores.std(axis=0, ddof=1) / np.sqrt(TRIALS))
