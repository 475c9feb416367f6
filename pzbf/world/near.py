"""Choose which channels a large network holds in memory, and bound the gain of all the others.

The choice depends only on where the sites stand, and not on their powers.
"""

from collections.abc import Iterator

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.limits import HELD_CHANNELS
from pzbf.core.units import db_to_ratio
from pzbf.world.propagation import downlink_loss_db
from pzbf.world.uma import mean_gain
from pzbf.world.world import World

# No channel is held to a site more than this many coverage radii away. At the default path loss exponent, a
# signal from there is 58 dB under one from the cell's edge.
REACH = 40
BATCH_PAIRS = 500_000
FAR = 4  # a sender is far from a group of sites if it is more than this many of the group's radii away


def greatest_mean_gain(world: World, sites: Array, distance_m: Array) -> Array:
    """[n, J] the mean gain from `sites` [n] over distances [n, J] in metres, in their best direction."""
    settings = world.settings
    if settings.downlink == "uma":
        gain = mean_gain(np.maximum(distance_m, 0), world.height_m[sites, None], settings.frequency_mhz)
        # Clusters are narrow, so a beam may reach a receiver with the whole array's gain.
        return gain * world.array.element_peak * world.array.antennas
    loss_db = downlink_loss_db(distance_m, settings.path_loss_exponent, settings.frequency_mhz)
    return db_to_ratio(-loss_db) * world.array.element_peak


def near_receivers(world: World) -> tuple[Array, Array, "DistantGain"]:
    """Each transmitter holds its own links, then those of the nearest sites in reach, a whole site at a time.

    Returns the links [M, H]; a mask [M, H] of those that are not padding; and [M, M] the mean gain from
    transmitter m to the nearest place where a receiver of j can stand, or zero if m holds j's links.
    """
    links, sites = world.links, 1e3 * world.site_km @ np.array([1, 1j])
    sender, other, column = map(np.concatenate, zip(*_held_sites(world, sites), strict=True))
    count = links[other]
    within = np.arange(count.sum()) - (count.cumsum() - count).repeat(count)
    places = sender.repeat(count), column.repeat(count) + within
    hearer = np.full((len(sites), (column + count).max()), -1)
    hearer[places] = (links.cumsum() - links)[other].repeat(count) + within
    return np.maximum(hearer, 0), hearer >= 0, DistantGain(world, sites, sender, other)


def _held_sites(world: World, sites: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield, in batches, three arrays: a sender, a site whose links it holds, and the first link's column."""
    from scipy.spatial import KDTree

    links, places = world.links, np.column_stack([sites.real, sites.imag])
    active, reach = np.flatnonzero(links), REACH * world.settings.coverage_radius_m
    tree = KDTree(places[active])
    for rows in np.array_split(active, 1 + len(active) * HELD_CHANNELS // BATCH_PAIRS):
        farthest = np.minimum(tree.query(places[rows], [HELD_CHANNELS + 1])[0][:, 0], reach)
        found = tree.query_ball_point(places[rows], farthest * (1 + 1e-9) + 1e-9, return_sorted=True)
        sender, other = rows.repeat(list(map(len, found))), active[np.concatenate(found)]
        # A sender's own links come first.
        distance = np.where(sender == other, -1, np.abs(sites[other] - sites[sender]))
        order = np.lexsort((distance, sender))
        order = order[distance[order] <= reach]
        sender, other = sender[order], other[order]
        before = links[other].cumsum() - links[other]
        column = before - before[np.searchsorted(sender, sender)]
        fits = (column + links[other] <= HELD_CHANNELS) | (sender == other)
        yield sender[fits], other[fits], column[fits]


class DistantGain:
    """The mean gains [M, M] between sites whose channels are not held, computed on demand and not stored."""

    __array_ufunc__ = None  # so that NumPy leaves ``powers @ self`` to `__rmatmul__`

    def __init__(self, world: World, sites: Array, sender: Array, other: Array) -> None:
        from scipy import sparse

        self.world, self.sites = world, sites
        self.held = sparse.csc_array((np.ones(len(sender), bool), (sender, other)), (len(sites), len(sites)))

    def _gains(self, senders: Array, receivers: Array) -> Array:
        distance = np.abs(self.sites[receivers] - self.sites[senders, None])
        gain = greatest_mean_gain(self.world, senders, distance - self.world.settings.coverage_radius_m)
        return np.where(self.held[:, receivers][senders].toarray(), 0, gain)

    def whole(self) -> Array:
        every = np.arange(len(self.sites))
        gains = np.empty((len(every), len(every)))
        for part in np.array_split(every, min(1 + len(every) ** 2 // BATCH_PAIRS, len(every))):
            gains[:, part] = self._gains(every, part)
        return gains

    def __rmatmul__(self, power_w: Array) -> Array:
        """[M] an upper bound on ``power_w @ gains``, in watts.

        The receiving sites are taken in compact groups. A far sender's gain to every site of a group is
        replaced by its gain to the group's nearest edge, so it is computed only once.
        """
        heard, sites = np.zeros(len(self.sites)), self.sites
        for group in _groups(sites, np.arange(len(sites))):
            middle = sites[group].mean()
            radius = np.abs(sites[group] - middle).max() + self.world.settings.coverage_radius_m
            distance = np.abs(sites - middle)
            is_far = distance > FAR * radius
            is_far[self.held[:, group].indices] = False
            far, near = np.flatnonzero(is_far), np.flatnonzero(~is_far)
            bound = greatest_mean_gain(self.world, far, distance[far, None] - radius)[:, 0]
            heard[group] = power_w[far] @ bound + power_w[near] @ self._gains(near, group)
        return heard


def _groups(sites: Array, members: Array) -> Iterator[Array]:
    """Split `members` into compact groups of at most sqrt(M) sites, by halving along the longer side."""
    if len(members) ** 2 <= len(sites):
        yield members
        return
    along = max(sites[members].real, sites[members].imag, key=np.ptp)
    for half in np.array_split(members[np.argsort(along, kind="stable")], 2):
        yield from _groups(sites, half)
