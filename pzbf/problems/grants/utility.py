"""What a cap is worth to its site, from long-term facts: its array, its arc, its budget and its links."""

import numpy as np

from pzbf.core.arrays import Array, adjoint
from pzbf.core.units import dbm_to_w
from pzbf.protection.grants.grant import Arcs
from pzbf.protection.protection import Protection
from pzbf.settings.objectives import FAIR, MAX_MIN, SUM_RATE
from pzbf.solvers.beams.scaled_network import LEAST_PRIORITY
from pzbf.solvers.caps import Utility
from pzbf.world.near import greatest_mean_gain
from pzbf.world.world import World

# The sum rate is flat in both: half or twice either value moves it by under half a percent.
RIPPLE = 1.5  # the peak of an unsteered pattern over its mean
EXTRAS = 0.1  # the weight of a site's extras together, over its base's
NO_KNEE = 1e-9  # under a quota of exclusions, no site should be priced off the air
# The database knows no link's channel, so for max-min it only leans hard toward equal typical rates.
AVERSION = {SUM_RATE: 0, FAIR: 1, MAX_MIN: 4}
DEEPEST_NULL = 1e-12
BATCH_NUMBERS = 2_000_000


def worth_of(protection: Protection, arcs: Arcs, allowed: Array, steers: bool) -> Utility:
    """The utility of M bases and then S extras, in nats. Only the sites `allowed` [M] get any.

    With a base x, a site can send ``P = x / leak`` watts, up to its budget. Its n links then carry about
    ``n log(1 + P (K - n + 1) g / (n noise))``, where g is the gain to a typical receiver. If it steers,
    `leak` is the harmonic mean of the eigenvalues of its mean covariance over the arc; otherwise their mean.
    """
    world, settings, site = protection.world, protection.world.settings, arcs.site
    gains = _eigenvalues(protection, arcs)
    leak = 1 / (1 / gains).mean(axis=1) if steers else RIPPLE * gains.mean(axis=1)
    typical_m = np.full((len(leak), 1), settings.coverage_radius_m * np.exp(-0.5))  # the geometric mean
    to_receiver = greatest_mean_gain(world, np.arange(len(leak)), typical_m)[:, 0]
    links = np.clip(world.links, 1, world.array.antennas)
    knee_w = leak * links * dbm_to_w(settings.noise_dbm) / (to_receiver * (world.array.antennas - links + 1))
    aversion = AVERSION[settings.objective]
    knee_w *= 1 if settings.max_excluded is None or aversion else NO_KNEE
    weight = links * _mean_weights(world)
    budget_w = world.budget_w * allowed
    return Utility(
        weight=np.r_[weight, EXTRAS * (weight / arcs.count)[site]],
        knee_w=np.r_[knee_w, knee_w[site]],
        most_w=np.r_[budget_w * leak, budget_w[site] * world.array.peak_gain],
        aversion=aversion,
    )


def _mean_weights(world: World) -> Array:
    """[M] the mean weight of each site's links, over that of all links."""
    if world.weights is None:
        return np.ones(len(world.links))
    mean = np.bincount(world.serving, world.weights, len(world.links)) / np.maximum(world.links, 1)
    return np.maximum(mean / world.weights.mean(), LEAST_PRIORITY)


def _eigenvalues(protection: Protection, arcs: Arcs) -> Array:
    """[M, K] of the mean over each site's arc of ``R(phi) + floor gain I``."""
    array, sites = protection.world.array, np.arange(len(arcs.count))
    count = 8 + int((array.turn_rate + 2) * min(arcs.width.max() / np.pi, 1))
    azimuth = arcs.middle[:, None] + arcs.width[:, None] * ((np.arange(count) + 0.5) / count - 0.5)
    values, batches = [], 1 + len(sites) * count * array.antennas**2 // BATCH_NUMBERS
    for part in np.array_split(sites, min(batches, len(sites))):
        rays, rest = protection.rays(part, azimuth[part], 0.0, by_trials=True)
        rays = rays.reshape(len(part), -1, array.antennas)
        steerable = np.linalg.eigvalsh(adjoint(rays) @ rays / count).clip(0)
        values.append(steerable + rest.mean(axis=1, keepdims=True))
    return np.vstack(values) + protection.floor_gain + DEEPEST_NULL
