"""Splitting C cells into parts, so that the part that holds the radar moves few devices on average.

Each cell has a share of the prior, and the set of devices that it moves alone. A part moves the union of its
cells' sets, so the mean is ``sum_j share_j |union_j|``. Sets are rows of bits.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pzbf.core.arrays import Array

LEAST_SHARE = 0.95  # of an equal share of the prior, that each part must have
EVERY_PARTITION = 300_000  # with no more labellings than this, all are tried
# What tidiness is worth, as shares of the mean: borders as long as those of blocks; and each further piece.
BORDERS, PIECE = 0.01, 0.01
DIRECTIONS = np.exp(1j * np.pi * np.arange(12) / 12)  # across which straight cuts are tried
RESTARTS, MOST_SWEEPS, FINALISTS = 6, 12, 3
ROUNDING = 1e-9


@dataclass(frozen=True)
class Cells:
    weight: Array  # [C] sums to one
    moved: Array  # uint64 [C, words]
    place: Array  # complex [C] in km
    borders: Array  # [B, 2] the cells on either side of each shared edge
    border_km: Array  # [B]


def as_bits(sets: Array) -> Array:
    """Masks [C, D] as uint64 [C, words]."""
    used = sets[:, sets.any(axis=0)]
    return np.ascontiguousarray(
        np.packbits(np.pad(used, ((0, 0), (0, 64 - used.shape[1] % 64))), axis=1)
    ).view(np.uint64)


def _sizes(bits: Array) -> Array:
    return np.bitwise_count(bits).sum(axis=-1, dtype=int)


def mean_moved(cells: Cells, part: Array) -> float:
    """``sum_j share_j |union_j|``, in devices, where `part` [C] labels the cells."""
    members = (part == number for number in np.unique(part))
    return sum(cells.weight[own].sum() * _sizes(np.bitwise_or.reduce(cells.moved[own])) for own in members)


def is_fair(cells: Cells, part: Array, parts: int) -> bool:
    return bool(np.bincount(part, cells.weight, parts).min() >= LEAST_SHARE / parts - ROUNDING)


def blocks(cells: Cells, parts: int, turn: complex = 1) -> Array:
    """[C] compact parts of equal share: each is halved across its longer side, on a map turned by `turn`."""
    part, place = np.zeros(len(cells.weight), int), (cells.place * turn).round(3)

    def halve(own: Array, first: int, count: int) -> None:
        if count == 1 or len(own) < 2:
            part[own] = first
            return
        along, across = sorted([place[own].real, place[own].imag], key=lambda each: -np.ptp(each))
        own = own[np.lexsort((across, along))]
        running = cells.weight[own].cumsum()
        cut = 1 + int(np.abs(running[:-1] - running[-1] * (count // 2) / count).argmin())
        halve(own[:cut], first, count // 2)
        halve(own[cut:], first + count // 2, count - count // 2)

    halve(np.arange(len(part)), 0, parts)
    return part


def bands(cells: Cells, parts: int) -> Array:
    """[C] parts of equal share, from the cells that move most devices alone to those that move fewest."""
    order = np.lexsort((_remoteness(cells), -_sizes(cells.moved)))
    before = cells.weight[order].cumsum() - cells.weight[order] / 2
    return np.minimum((before * parts).astype(int), parts - 1)[np.argsort(order)]


def _remoteness(cells: Cells) -> Array:
    """[C] the distance from the cells that move devices; it orders those that move none."""
    sizes = _sizes(cells.moved) + ROUNDING
    return np.abs(cells.place - sizes @ cells.place / sizes.sum())


def best(cells: Cells, parts: int) -> Array:
    """[C] the fair parts with the least mean: of every partition if they are few, or else by a search.

    The search also charges for borders and for pieces, so it gives up a little of the mean for plain shapes.
    """
    if parts == 1:
        return np.zeros(len(cells.weight), int)
    if (len(cells.weight) - 1) * np.log(parts) <= np.log(EVERY_PARTITION):
        return _of_every_partition(cells, parts)
    search = PartitionSearch(cells, parts)
    turns = np.exp(0.5j * np.pi * np.arange(RESTARTS) / RESTARTS)
    starts = [bands(cells, parts), *(blocks(cells, parts, turn) for turn in turns)]
    return min(map(search.improved, starts), key=search.cost)


def _of_every_partition(cells: Cells, parts: int) -> Array:
    """Among equal means, the shortest borders win. The first cell is in part 0, as labels are arbitrary."""
    count = len(cells.weight)
    size, share = np.zeros(2**count, int), np.zeros(2**count)
    for word in cells.moved.T:
        union = np.zeros(1, np.uint64)
        for bits in word:
            union = np.r_[union, union | bits]
        size += np.bitwise_count(union)
    for cell, weight in enumerate(cells.weight):
        share[2**cell : 2 ** (cell + 1)] = share[: 2**cell] + weight
    labels = np.arange(parts ** (count - 1))[:, None] * parts // parts ** np.arange(count) % parts
    subsets = np.stack([(labels == part) @ 2 ** np.arange(count) for part in range(parts)])
    unfair = (share[subsets] < LEAST_SHARE / parts - ROUNDING).any(axis=0)
    border_km = (labels[:, cells.borders[:, 0]] != labels[:, cells.borders[:, 1]]) @ cells.border_km
    return labels[np.lexsort((border_km, (share * size)[subsets].sum(axis=0).round(9), unfair))[0]]


class PartitionSearch:
    """Pools the cells of two parts at a time, and cuts the pool anew at the best place of some orders."""

    def __init__(self, cells: Cells, parts: int) -> None:
        self.cells, self.parts, self.least = cells, parts, LEAST_SHARE / parts
        self.sizes, self.remoteness = _sizes(cells.moved), _remoteness(cells)
        scale = max(mean_moved(cells, bands(cells, parts)), 1e-3)
        self.per_km = BORDERS * scale / max(self._border_km(blocks(cells, parts)), ROUNDING)
        self.per_piece, self.per_shortfall = PIECE * scale, 1e6 * (self.sizes.max() + scale)

    def _border_km(self, part: Array) -> float:
        one, other = part[self.cells.borders.T]
        return float(self.cells.border_km @ (one != other))

    def _pieces(self, part: Array) -> int:
        one, other = self.cells.borders[np.equal(*part[self.cells.borders.T])].T
        graph = sparse.coo_array((np.ones(len(one)), (one, other)), (len(part), len(part)))
        return int(connected_components(graph, directed=False, return_labels=False))

    def cost(self, part: Array) -> float:
        """The mean, in devices, with the charges for borders, for pieces and for shares that fall short."""
        short = np.maximum(self.least - np.bincount(part, self.cells.weight, self.parts), 0).sum()
        tidiness = self.per_km * self._border_km(part) + self.per_piece * self._pieces(part)
        return mean_moved(self.cells, part) + tidiness + self.per_shortfall * short

    def improved(self, part: Array) -> Array:
        cost, settled = self.cost(part), set[tuple[int, int]]()
        for _ in range(MOST_SWEEPS):
            for pair in combinations(range(self.parts), 2):
                if pair in settled or not self._touch(part, *pair):
                    continue
                for other in self._recuts(part, *pair):
                    if (lower := self.cost(other)) < cost * (1 - ROUNDING):
                        part, cost = other, lower
                        settled = {each for each in settled if not set(each) & set(pair)}
                        break
                else:
                    settled.add(pair)
        return part

    def _touch(self, part: Array, one: int, other: int) -> bool:
        """Parts that are apart are pooled too if the area is, as they could never meet."""
        sides = np.sort(part[self.cells.borders], axis=1)
        return bool((sides == (one, other)).all(axis=1).any()) or self._pieces(0 * part) > 1

    def _orders(self, part: Array, pool: Array, one: int) -> Array:
        """[orders, n] by devices moved; along straight lines; and by which side a cell suits better now."""
        cells, first = self.cells, part[pool] == one
        moved, place = cells.moved[pool], cells.place[pool]
        added = [_sizes(moved & ~np.bitwise_or.reduce(moved[side])) for side in (first, ~first)]
        away = [np.abs(place[:, None] - place[side]).min(axis=1, initial=1e9) for side in (first, ~first)]
        depth = away[0] - away[1]
        keys = [
            (self.remoteness[pool], -self.sizes[pool]),
            (depth, added[0] - added[1]),
            (self.sizes[pool], depth.round(3)),
            (-self.sizes[pool], depth.round(3)),
            (self.sizes[pool], ~first),
            (-self.sizes[pool], ~first),
            *(((place * way).imag, (place * way).real.round(3)) for way in DIRECTIONS),
        ]
        return np.array([pool[np.lexsort(key)] for key in keys])

    def _recuts(self, part: Array, one: int, other: int) -> list[Array]:
        """The labellings with the best cuts of the pool, by all but the count of pieces."""
        cells, pool = self.cells, np.flatnonzero((part == one) | (part == other))
        if len(pool) < 2:
            return []
        orders = self._orders(part, pool, one)
        moved, weight = cells.moved[orders], cells.weight[orders].cumsum(axis=1)
        head, tail = weight[:, :-1], weight[:, -1:] - weight[:, :-1]
        costs = head * _sizes(np.bitwise_or.accumulate(moved, axis=1))[:, :-1]
        costs += tail * _sizes(np.bitwise_or.accumulate(moved[:, ::-1], axis=1))[:, -2::-1]
        costs += self.per_shortfall * (np.maximum(self.least - head, 0) + np.maximum(self.least - tail, 0))
        inner, rank = np.isin(cells.borders, pool).all(axis=1), np.zeros(len(part), int)
        for order, cost in zip(orders, costs, strict=True):
            rank[order] = np.arange(len(pool))
            low, high = np.sort(rank[cells.borders[inner]], axis=1).T
            opened, closed = (np.bincount(each, cells.border_km[inner], len(pool)) for each in (low, high))
            cost += self.per_km * (opened - closed).cumsum()[:-1]
        found = []
        for number in np.argsort(costs.min(axis=1), kind="stable")[:FINALISTS]:
            order, labels = orders[number], part.copy()
            labels[order] = np.where(np.arange(len(pool)) <= costs[number].argmin(), one, other)
            found.append(labels)
        return found


def least_mean(weight: Array, needed: Array, parts: int) -> float:
    """No fair split has a lower mean, if a part must move all that its cells do: `needed` [C, D].

    The parts that move a device hold its cells, whose share is u. If they are m, their share is at least
    ``max(u, m s)``, where s is the least share; and the other parts leave room for at most ``1 - (k - m) s``.
    """
    own, least = weight @ needed, LEAST_SHARE / parts
    fewest = np.maximum(np.ceil(parts - (1 - own) / least - ROUNDING), needed.any(axis=0))
    return float(np.where(fewest >= parts, 1, np.maximum(own, fewest * least)).sum())
