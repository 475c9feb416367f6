"""Which channels a large network holds. The choice depends on where the sites stand, and on no power."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.limits import HELD_CHANNELS
from pzbf.core.units import db_to_ratio
from pzbf.world.propagation import downlink_loss_db
from pzbf.world.uma import mean_gain
from pzbf.world.world import World

REACH = 40  # coverage radii; at the default exponent, a signal from there is 58 dB under one from the edge
BATCH_PAIRS = 500_000


def _greatest_mean_gain(world: World, sites: Array, distance_m: Array) -> Array:
    """[n, M] for each watt of `sites` [n], at a distance in metres, in its element's best direction."""
    settings = world.settings
    if settings.downlink == "uma":
        gain = mean_gain(np.maximum(distance_m, 0), world.height_m[sites, None], settings.frequency_mhz)
        # Clusters are narrow, so a beam may reach a receiver with the whole array's gain.
        return gain * world.array.element_peak * world.array.antennas
    loss_db = downlink_loss_db(distance_m, settings.path_loss_exponent, settings.frequency_mhz)
    return db_to_ratio(-loss_db) * world.array.element_peak


def near_receivers(world: World) -> tuple[Array, Array, Array]:
    """Each transmitter holds its own links, then those of the nearest sites in reach, a whole site at a time.

    Returns the links [M, H]; a mask [M, H] of those that are not padding; and [M, M] the mean gain from
    transmitter m to the nearest place where a receiver of j can stand, or zero if m holds j's links.
    """
    settings, links = world.settings, world.links
    sites, radius = 1e3 * world.site_km @ np.array([1, 1j]), settings.coverage_radius_m
    distant_gain, pairs = np.empty((len(sites), len(sites))), []
    for rows in np.array_split(np.arange(len(sites)), min(1 + len(sites) ** 2 // BATCH_PAIRS, len(sites))):
        distance = np.abs(sites - sites[rows, None])
        distant_gain[rows] = _greatest_mean_gain(world, rows, distance - radius)
        distance[np.arange(len(rows)), rows] = -1  # before any other site on the same mast
        row, other = np.nonzero((distance <= REACH * radius) & (links > 0) & (links[rows, None] > 0))
        order = np.lexsort((distance[row, other], row))
        sender, other = rows[row[order]], other[order]
        before = links[other].cumsum() - links[other]
        column = before - before[np.searchsorted(sender, sender)]
        fits = (column + links[other] <= HELD_CHANNELS) | (sender == other)
        pairs.append((sender[fits], other[fits], column[fits]))
    sender, other, column = map(np.concatenate, zip(*pairs, strict=True))
    distant_gain[sender, other] = 0

    count = links[other]
    within = np.arange(count.sum()) - (count.cumsum() - count).repeat(count)
    places = sender.repeat(count), column.repeat(count) + within
    hearer = np.full((len(sites), (column + count).max()), -1)
    hearer[places] = (links.cumsum() - links)[other].repeat(count) + within
    return np.maximum(hearer, 0), hearer >= 0, distant_gain
