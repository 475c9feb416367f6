"""The classifier with which colluding transmitters infer the zone from their own beams.

It is trained on simulated designs, a design being the network's beams for one zone and one fading draw. Five
simple models each score every zone, and a softmax of their weighted sum gives the likelihood. The weights are
fitted by cross-validation, so that the likelihood is calibrated and a model that does not help gets no
weight.

In the shapes here, Z counts zones, n the designs for each zone, m colluders, F features and S models.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from pzbf.core.arrays import Array

FOLDS = 5  # the number of folds in the cross-validation
# A zone's variance is shrunk toward the mean variance of all zones, which gets the weight of this many
# simulated designs.
POOLED_DRAWS = 3
LEAST_VARIANCE = 1e-4  # This much is added to the variance of each feature, so that none is zero.
# Beams whose interference-to-limit ratio in a zone is above this cannot have been designed for that zone.
BROKEN_RATIO = 1.02


@dataclass(frozen=True)
class Sightings:
    """What m colluding transmitters can observe of their own beams, in n designs for each of Z zones."""

    # [Z, n, m, F] the logarithms of each colluder's total power, and of its power in F - 1 directions.
    pattern: Array
    # [Z, n, Z] the highest interference-to-limit ratio that the colluders together cause in each zone. The
    # first axis is the zone that the beams were designed for.
    ratio: Array

    def part(self, draws: Array | slice) -> "Sightings":
        """The sightings of only those designs of each zone that `draws` selects."""
        return Sightings(self.pattern[:, draws], self.ratio[:, draws])


def learn_likelihoods(zones: Array, training: Sightings, test: Sightings) -> tuple[Array, Array]:
    """Train the classifier, and return its log likelihoods for the `training` designs and the `test` designs.

    Each result is [true zone, design, candidate zone]. Those of the training designs are cross-validated, and
    the test designs take no part in any fit. A small floor keeps every likelihood above zero, since a finite
    training set cannot rule a zone out. `zones` are masks over the cells.
    """
    count, overlap = training.ratio.shape[1], _overlap_weights(zones)
    fold = np.arange(count) % FOLDS
    parts = [
        _scores(training.part(fold != held), training.part(fold == held), overlap) for held in np.unique(fold)
    ]
    held_out = np.concatenate(parts, axis=1)
    weights, floor = _fit_weights(held_out), 1 / (len(zones) * count + 2)

    def likelihood(scores: Array) -> Array:
        return np.logaddexp(
            log_softmax(scores @ weights, axis=2) + np.log1p(-floor), np.log(floor / len(zones))
        )

    return likelihood(held_out), likelihood(_scores(training, test, overlap))


def _overlap_weights(zones: Array) -> Array:
    """[Z, Z] weights for averaging a statistic over similar zones, given as masks over the cells.

    The weight of two zones is the fourth power of their Jaccard index, normalised to sum to one for each
    zone.
    """
    shared = zones.astype(float) @ zones.T
    weights = (shared / (shared.diagonal()[:, None] + shared.diagonal() - shared)) ** 4
    return weights / weights.sum(axis=1, keepdims=True)


def _scores(training: Sightings, seen: Sightings, overlap: Array) -> Array:
    """[Z, n, Z, S] the score that each of the S models gives each candidate zone, for the designs `seen`.

    The models are fitted to `training`, and a score is relative to that model's best for the design.
    Three models are Gaussians of each colluder's pattern:

    0. with the zone's mean, and a covariance that all zones share;
    1. the same, with the mean averaged over overlapping zones;
    2. with the zone's mean, and independent features with the zone's variances.

    Two use the interference-to-limit ratio that the colluders cause in the candidate zone:

    3. a Cauchy density of its logarithm;
    4. a penalty if it breaks the limit.
    """
    zones, count, colluders, _ = training.pattern.shape
    scores = np.zeros((5, seen.ratio.shape[0] * seen.ratio.shape[1], zones))
    for colluder in range(colluders):
        known = training.pattern[:, :, colluder]
        sample = seen.pattern[:, :, colluder].reshape(scores.shape[1], -1)
        mean = known.mean(axis=1)
        residual = known - mean[:, None]
        whitener = _whitener(residual.reshape(zones * count, -1))
        scores[0] += _gaussian(sample @ whitener, mean @ whitener, 1.0)
        scores[1] += _gaussian(sample @ whitener, overlap @ mean @ whitener, 1.0)
        scores[2] += _gaussian(sample, mean, _variances(residual, overlap))

    # Good beams use up the interference limit, so the true zone's ratio is high, but never above one.
    own = np.log(np.maximum(training.ratio[np.arange(zones), :, np.arange(zones)], 1e-12))[:, :, None]
    ratio, mean = seen.ratio.reshape(scores.shape[1:]), overlap @ own.mean(axis=1)
    variance = _variances(own - mean[:, None], overlap).T
    scores[3] = -np.log1p((np.log(np.maximum(ratio, 1e-12)) - mean.T) ** 2 / variance) - np.log(variance) / 2
    scores[4] = -1.0 * (ratio > BROKEN_RATIO)
    scores -= scores.max(axis=2, keepdims=True)
    return np.moveaxis(scores, 0, -1).reshape(*seen.ratio.shape, -1)


def _whitener(residual: Array) -> Array:
    """[F, F] the matrix that whitens N residuals of F features, given as [N, F].

    The covariance gets a ridge that grows with F / N, because few samples estimate it poorly.
    """
    count, features = residual.shape
    covariance = residual.T @ residual / count
    ridge = 0.2 * features / count * covariance.diagonal() + LEAST_VARIANCE
    return np.linalg.inv(np.linalg.cholesky(covariance + np.diag(ridge))).T


def _variances(residual: Array, overlap: Array) -> Array:
    """[Z, F] the variance of F features in each of Z zones, from the residuals [Z, n, F] of n designs.

    Each is averaged over overlapping zones, and then shrunk toward the mean of all zones.
    """
    own, count = overlap @ (residual**2).mean(axis=1), residual.shape[1]
    return (count * own + POOLED_DRAWS * own.mean(axis=0)) / (count + POOLED_DRAWS) + LEAST_VARIANCE


def _gaussian(sample: Array, mean: Array, variance: Array | float) -> Array:
    """[N, Z] the log density, up to a constant, of N samples under each of Z Gaussians.

    sample: [N, F], with F independent features. mean, variance: [Z, F], or one variance for all.
    """
    precision = np.broadcast_to(1 / variance, mean.shape)
    square = sample**2 @ precision.T - 2 * sample @ (mean * precision).T + (mean**2 * precision).sum(axis=1)
    return (np.log(precision).sum(axis=1) - square) / 2


def _fit_weights(scores: Array) -> Array:
    """[S] non-negative weights of S models, with which ``softmax(scores @ weights)`` best predicts the zone.

    The weights minimise the cross-entropy with a small ridge penalty. `scores` has the shape [true zone,
    design, candidate zone, S].
    """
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
    return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(start)).x
