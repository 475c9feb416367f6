"""Estimates the rate that a site gains from a higher cap on its EIRP. The database maximises the total.

The estimate uses only long-term facts: the site's array, its arc toward the zone, its power and its links. A
sector's cap is the sum of its site's *base*, which all the site's sectors share, and the sector's own
*extra*.
"""

import numpy as np

from pzbf.core.arrays import Array, adjoint
from pzbf.core.units import dbm_to_w
from pzbf.protection.grants.grant import Arcs
from pzbf.protection.protection import Protection
from pzbf.settings.study import FAIR, MAX_MIN, SUM_RATE
from pzbf.solvers.beams.scaled_network import LEAST_PRIORITY
from pzbf.solvers.caps import Utility
from pzbf.world.near import greatest_mean_gain
from pzbf.world.world import World

# PEAK_TO_MEAN and EXTRA_WEIGHT are not critical: halving or doubling either moves the sum rate by under half
# a percent.
PEAK_TO_MEAN = 1.5  # the assumed ratio of the peak to the mean of a pattern that steers no nulls
EXTRA_WEIGHT = 0.1  # the weight of all the extra caps of a site's sectors, relative to that of its base cap
# The utility of an EIRP cap x is log(1 + x / knee), so water-filling can give a weak site nothing. If
# `max_excluded` is set and the objective is the sum rate, the knee is scaled by this factor to almost zero,
# and every site then gets some cap.
NO_KNEE = 1e-9
# The alpha of the alpha-fair utility for each objective. The database knows no channels, so it cannot make
# the rates equal for max-min. It approximates that with a large alpha.
AVERSION = {SUM_RATE: 0, FAIR: 1, MAX_MIN: 4}
TYPICAL_SHARE = 0.5  # Under a codebook, a site's bitmap is expected to allow this share of the beams.
STREAMS = 3  # Under a codebook, a site is expected to serve at most this many receivers at once.
DEEPEST_NULL = 1e-12  # This floor on a site's gain keeps its reciprocal finite for an array with no errors.
BATCH_NUMBERS = 2_000_000  # To bound the memory, sites are taken in batches of about this many numbers.


def utility_of_caps(protection: Protection, arcs: Arcs, allowed: Array, steers: bool) -> Utility:
    """The utility, in nats, of each site's base cap and then each sector's extra cap, for unrestricted beams.

    Only the sites in the mask `allowed` may get a cap. A site with K antennas serves n <= K links, each with
    the array gain K - n + 1 of zero forcing. Its `leak`, the mean EIRP toward the zone for each watt, follows
    from the eigenvalues of its leakage covariance, averaged over its arc. It is their harmonic mean if the
    site `steers` nulls, and otherwise `PEAK_TO_MEAN` times their arithmetic mean.
    """
    world, gains = protection.world, _eigenvalues(protection, arcs)
    leak = 1 / (1 / gains).mean(axis=1) if steers else PEAK_TO_MEAN * gains.mean(axis=1)
    links, budget_w = np.clip(world.links, 1, world.array.antennas), world.budget_w * allowed
    knee_w = _knee_w(world, leak, links, world.array.antennas - links + 1)
    most_w = np.r_[budget_w * leak, budget_w[arcs.site] * world.array.peak_gain]
    return _utility(world, arcs, links * _mean_weights(world), knee_w, most_w)


def utility_for_codebook(world: World, arcs: Arcs, allowed: Array, gains: Array) -> tuple[Utility, Array]:
    """The utility of the base and extra caps under a codebook, and each sector's share of its site's base.

    A site's `leak` is the cap on its EIRP that one watt needs. If every beam must be allowed, the worst beam
    sets it, and an extra cap is of no use. With a bitmap, a typical beam sets it.

    allowed: a mask of the sites that may get a cap.
    gains: [sectors, beams] each codebook beam's mean gain in each sector.
    """
    settings, site, starts = world.settings, arcs.site, arcs.first[:-1]
    needed = np.quantile(gains, TYPICAL_SHARE if settings.restrict_beams else 1, axis=1)
    leak = np.maximum.reduceat(needed, starts)
    shape, streams = needed / leak[site], np.clip(world.links, 1, STREAMS)
    knee_w = _knee_w(world, leak, streams, world.array.antennas)
    whole_w = (world.budget_w * allowed)[site] * gains.max(axis=1)  # These caps allow any beam at full power.
    most_w = np.r_[np.maximum.reduceat(whole_w / shape, starts), whole_w * settings.restrict_beams]
    return _utility(world, arcs, streams, knee_w, most_w), shape


def _knee_w(world: World, leak: Array, links: Array, array_gain: Array | int) -> Array:
    """For each site, the cap on its EIRP, in watts, at which a typical link has a signal-to-noise ratio of 1.

    A cap x lets a site send x / leak watts, shared among its n `links`. With g the path gain to a receiver at
    the typical distance, they carry about ``n log(1 + x / knee)`` nats, where

        knee = leak n noise / (g array_gain).
    """
    # The typical distance is the geometric mean for a receiver that is placed uniformly in a disc.
    typical_m = np.full((len(leak), 1), world.settings.coverage_radius_m * np.exp(-0.5))
    to_receiver = greatest_mean_gain(world, np.arange(len(leak)), typical_m)[:, 0]
    return leak * links * dbm_to_w(world.settings.noise_dbm) / (to_receiver * array_gain)


def _utility(world: World, arcs: Arcs, weight: Array, knee_w: Array, most_w: Array) -> Utility:
    """The utility ``weight log(1 + cap / knee_w)`` of each site's base cap, and then of each sector's extra.

    weight, knee_w: [sites]. A sector's extra has its site's knee, and a small share of its site's weight.
    most_w: [sites + sectors] the highest value of each cap that is of any use.
    """
    site, aversion = arcs.site, AVERSION[world.settings.objective]
    if world.settings.max_excluded is not None and not aversion:
        knee_w = knee_w * NO_KNEE
    weights = np.r_[weight, EXTRA_WEIGHT * (weight / arcs.count)[site]]
    return Utility(weights, np.r_[knee_w, knee_w[site]], most_w, aversion)


def _mean_weights(world: World) -> Array:
    """For each site, the mean of the setting `weights` over its links, relative to that over all links."""
    if world.weights is None:
        return np.ones(len(world.links))
    mean = np.bincount(world.serving, world.weights, len(world.links)) / np.maximum(world.links, 1)
    return np.maximum(mean / world.weights.mean(), LEAST_PRIORITY)


def _eigenvalues(protection: Protection, arcs: Arcs) -> Array:
    """[sites, antennas] the eigenvalues of each site's leakage covariance, averaged over its arc to the zone.

    A beam w sends a mean EIRP of ``w^H R w`` toward an azimuth whose covariance is R. Here R includes the
    floor that errors in the array put under every null.
    """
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
