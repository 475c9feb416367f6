"""What colluders learn from simulated designs: how likely their own beams are under each zone.

Several simple models each score every zone. Their weights are fitted on designs that the scoring models did
not see, so the result is calibrated, and a model that does not help is ignored.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from pzbf.core.arrays import Array

FOLDS = 5
PRIOR_DRAWS = 3  # a zone's own spread counts against this many draws of the pooled one
LEAST_VARIANCE = 1e-4  # of a logarithm
OVERLOAD = 1.02  # a load past this rules a zone out: the design would have broken its limit


@dataclass(frozen=True)
class Sightings:
    """What m colluders saw of n designs for each of Z zones."""

    pattern: Array  # [Z, n, m, F] logarithms of each one's power, and of what it sends in each direction
    load: Array  # [Z, n, Z] the largest share of the limit that they together put on each zone's cells

    def part(self, draws: Array | slice) -> "Sightings":
        return Sightings(self.pattern[:, draws], self.load[:, draws])


def learn(zones: Array, lessons: Sightings, fresh: Sightings) -> tuple[Array, Array]:
    """Log likelihoods [Z, n, Z] of each zone (last axis), for the `lessons` when held out, and for `fresh`.

    `fresh` has no part in any fit. No zone is ever quite ruled out, as the lessons are finitely many.
    """
    count, likeness = lessons.load.shape[1], _likeness(zones)
    fold = np.arange(count) % FOLDS
    parts = [
        _scores(lessons.part(fold != held), lessons.part(fold == held), likeness) for held in np.unique(fold)
    ]
    held_out = np.concatenate(parts, axis=1)
    weights, doubt = _fit(held_out), 1 / (len(zones) * count + 2)

    def likelihood(scores: Array) -> Array:
        return np.logaddexp(
            log_softmax(scores @ weights, axis=2) + np.log1p(-doubt), np.log(doubt / len(zones))
        )

    return likelihood(held_out), likelihood(_scores(lessons, fresh, likeness))


def _likeness(zones: Array) -> Array:
    """[Z, Z] weights that average a zone with those that overlap it most."""
    shared = zones.astype(float) @ zones.T
    weights = (shared / (shared.diagonal()[:, None] + shared.diagonal() - shared)) ** 4
    return weights / weights.sum(axis=1, keepdims=True)


def _scores(lessons: Sightings, seen: Sightings, likeness: Array) -> Array:
    """[Z, n, Z, S] each model's score of each zone, less its best for that design."""
    zones, count, colluders, _ = lessons.pattern.shape
    scores = np.zeros((5, seen.load.shape[0] * seen.load.shape[1], zones))
    for colluder in range(colluders):
        known = lessons.pattern[:, :, colluder]
        sample = seen.pattern[:, :, colluder].reshape(scores.shape[1], -1)
        mean = known.mean(axis=1)
        residual = known - mean[:, None]
        whitener = _whitener(residual.reshape(zones * count, -1))
        scores[0] += _gaussian(sample @ whitener, mean @ whitener, 1.0)
        scores[1] += _gaussian(sample @ whitener, likeness @ mean @ whitener, 1.0)
        scores[2] += _gaussian(sample, mean, _variances(residual, likeness))

    # A design spends its limit: the true zone's load is high, yet never over.
    own = np.log(np.maximum(lessons.load[np.arange(zones), :, np.arange(zones)], 1e-12))[:, :, None]
    load, mean = seen.load.reshape(scores.shape[1:]), likeness @ own.mean(axis=1)
    variance = _variances(own - mean[:, None], likeness).T
    scores[3] = -np.log1p((np.log(np.maximum(load, 1e-12)) - mean.T) ** 2 / variance) - np.log(variance) / 2
    scores[4] = -1.0 * (load > OVERLOAD)
    scores -= scores.max(axis=2, keepdims=True)
    return np.moveaxis(scores, 0, -1).reshape(*seen.load.shape, -1)


def _whitener(residual: Array) -> Array:
    """[F, F] that makes residuals [N, F] white. Their covariance is shrunk more, the fewer they are."""
    count, features = residual.shape
    covariance = residual.T @ residual / count
    ridge = 0.2 * features / count * covariance.diagonal() + LEAST_VARIANCE
    return np.linalg.inv(np.linalg.cholesky(covariance + np.diag(ridge))).T


def _variances(residual: Array, likeness: Array) -> Array:
    """[Z, F] each zone's own, from residuals [Z, n, F], drawn toward those of all zones."""
    own, count = likeness @ (residual**2).mean(axis=1), residual.shape[1]
    return (count * own + PRIOR_DRAWS * own.mean(axis=0)) / (count + PRIOR_DRAWS) + LEAST_VARIANCE


def _gaussian(sample: Array, mean: Array, variance: Array | float) -> Array:
    """[N, Z] log densities, less a constant, of samples [N, F] under independent Gaussians [Z, F]."""
    precision = np.broadcast_to(1 / variance, mean.shape)
    square = sample**2 @ precision.T - 2 * sample @ (mean * precision).T + (mean**2 * precision).sum(axis=1)
    return (np.log(precision).sum(axis=1) - square) / 2


def _fit(scores: Array) -> Array:
    """[S] weights, none negative, with which ``softmax(scores @ weights)`` best predicts the true zones."""
    each, samples = np.arange(len(scores)), scores.shape[0] * scores.shape[1]
    true = scores[each, :, each].sum(axis=(0, 1))

    def loss(weights: Array) -> tuple[float, Array]:
        log_chance = log_softmax(scores @ weights, axis=2)
        expected = np.tensordot(np.exp(log_chance), scores, 3)
        return (
            (0.01 * weights @ weights - log_chance[each, :, each].sum()) / samples,
            (0.02 * weights + expected - true) / samples,
        )

    start = np.full(scores.shape[-1], 0.01)
    from scipy.optimize import minimize  # late, so that no other problem waits half a second for it

    return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(start)).x
