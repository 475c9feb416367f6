"""Partitions C cells into parts, so that protecting only the radar's part moves few devices on average.

To *move* a device is to take it off the radar's channel. Each cell has a probability of holding the radar,
and a set of devices that must move if that cell alone is protected. A part moves the union of its cells'
sets, so the objective is the mean ``sum_j share_j |union_j|``, where share_j is the probability of part j.

A partition is *fair* if the parts' shares are nearly equal, so that each hides the radar about as well.
It is stored as an array `part` [C] of each cell's part number.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pzbf.core.arrays import Array

LEAST_SHARE = 0.95  # In a fair partition into k parts, each part's probability is at least LEAST_SHARE / k.
MOST_ENUMERATED = 300_000  # If there are no more partitions than this, every one is tried.
# Two penalties keep the parts' shapes simple. Both are fractions of the mean number of devices moved.
# BORDER_PENALTY is the cost of borders whose total length equals that of a partition into compact blocks, and
# PIECE_PENALTY is the cost of each connected piece of a part.
BORDER_PENALTY, PIECE_PENALTY = 0.01, 0.01
DIRECTIONS = np.exp(1j * np.pi * np.arange(12) / 12)  # the normals of the straight cuts that are tried
# The local search starts from a partition into compact blocks at this many rotations. It also starts once
# from a partition that groups the cells by how many devices they move.
RESTARTS = 6
MOST_SWEEPS = 12  # the most passes of the local search over all pairs of parts
FINALISTS = 3  # When two parts are cut anew, the full cost is computed for this many of the best cuts.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Cells:
    """The C cells that are to be partitioned, and the B borders between neighbouring cells."""

    weight: Array  # [C] the probability that the radar is in each cell
    moved: Array  # uint64 [C, words] the devices that each cell moves, as a set of bits
    place: Array  # complex [C] each cell's centre, as east + 1j * north in km
    borders: Array  # [B, 2] the two cells that meet at each border
    border_km: Array  # [B] the length of each border


def as_bits(sets: Array) -> Array:
    """Pack C sets of devices, given as masks [C, devices], into uint64 [C, words] for quick unions."""
    used = sets[:, sets.any(axis=0)]
    padded = np.pad(used, ((0, 0), (0, 64 - used.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)


def _sizes(bits: Array) -> Array:
    """The number of devices in each set of bits."""
    return np.bitwise_count(bits).sum(axis=-1, dtype=int)


def mean_moved(cells: Cells, part: Array) -> float:
    """The expected number of devices that the radar's part moves, where `part` gives each cell's part."""
    members = (part == number for number in np.unique(part))
    return sum(cells.weight[own].sum() * _sizes(np.bitwise_or.reduce(cells.moved[own])) for own in members)


def is_fair(cells: Cells, part: Array, parts: int) -> bool:
    """Whether each of the parts has nearly an equal probability of holding the radar."""
    return bool(np.bincount(part, cells.weight, parts).min() >= LEAST_SHARE / parts - ROUNDING)


def blocks(cells: Cells, parts: int, turn: complex = 1) -> Array:
    """Each cell's part, in a partition into compact blocks of equal probability.

    The cells are cut in two across the longer side of their bounding box, and so on recursively. The map is
    first rotated by `turn`, a complex number of modulus one.
    """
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
    """Each cell's part, when the cells are sorted by how many devices they move and cut into equal shares."""
    order = np.lexsort((_remoteness(cells), -_sizes(cells.moved)))
    before = cells.weight[order].cumsum() - cells.weight[order] / 2
    return np.minimum((before * parts).astype(int), parts - 1)[np.argsort(order)]


def _remoteness(cells: Cells) -> Array:
    """Each cell's distance from a centroid that weights the cells by how many devices they move.

    It breaks ties between cells that move equally many devices, above all those that move none.
    """
    sizes = _sizes(cells.moved) + ROUNDING
    return np.abs(cells.place - sizes @ cells.place / sizes.sum())


def best(cells: Cells, parts: int) -> Array:
    """Each cell's part, in the fair partition that moves the fewest devices on average.

    A small problem is solved exactly, by enumeration. A larger one gets a local search from several starts,
    which also penalises long borders and disconnected parts, and so may move a few more devices for simpler
    shapes.
    """
    if parts == 1:
        return np.zeros(len(cells.weight), int)
    if (len(cells.weight) - 1) * np.log(parts) <= np.log(MOST_ENUMERATED):
        return _of_every_partition(cells, parts)
    search = PartitionSearch(cells, parts)
    turns = np.exp(0.5j * np.pi * np.arange(RESTARTS) / RESTARTS)
    starts = [bands(cells, parts), *(blocks(cells, parts, turn) for turn in turns)]
    return min(map(search.improved, starts), key=search.cost)


def _of_every_partition(cells: Cells, parts: int) -> Array:
    """Try every partition, and return the fair one with the least mean; ties go to the shortest borders.

    The share and the number of devices moved are tabulated first for every subset of the cells. Cell 0 is
    always in part 0, since the parts' numbers are arbitrary.
    """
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
    """A local search over partitions, whose move is to merge two parts and cut them in two again.

    The merged cells are sorted in several ways, and every cut of each order into a head and a tail is costed.
    """

    def __init__(self, cells: Cells, parts: int) -> None:
        self.cells, self.parts, self.least = cells, parts, LEAST_SHARE / parts
        self.sizes, self.remoteness = _sizes(cells.moved), _remoteness(cells)
        scale = max(mean_moved(cells, bands(cells, parts)), 1e-3)
        self.per_km = BORDER_PENALTY * scale / max(self._border_km(blocks(cells, parts)), ROUNDING)
        self.per_piece, self.per_shortfall = PIECE_PENALTY * scale, 1e6 * (self.sizes.max() + scale)

    def _border_km(self, part: Array) -> float:
        one, other = part[self.cells.borders.T]
        return float(self.cells.border_km @ (one != other))

    def _pieces(self, part: Array) -> int:
        """The number of connected pieces in all the parts together."""
        one, other = self.cells.borders[np.equal(*part[self.cells.borders.T])].T
        graph = sparse.coo_array((np.ones(len(one)), (one, other)), (len(part), len(part)))
        return int(connected_components(graph, directed=False, return_labels=False))

    def cost(self, part: Array) -> float:
        """The mean number of devices moved, plus penalties for borders, pieces and unfairly small parts."""
        short = np.maximum(self.least - np.bincount(part, self.cells.weight, self.parts), 0).sum()
        tidiness = self.per_km * self._border_km(part) + self.per_piece * self._pieces(part)
        return mean_moved(self.cells, part) + tidiness + self.per_shortfall * short

    def improved(self, part: Array) -> Array:
        """Cut pairs of parts anew until no cut lowers the cost, or `MOST_SWEEPS` passes have been made."""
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
        """Whether two parts may be merged: they share a border, or the area itself is in separate pieces.

        In such an area, parts in different pieces could otherwise never exchange cells.
        """
        sides = np.sort(part[self.cells.borders], axis=1)
        return bool((sides == (one, other)).all(axis=1).any()) or self._pieces(0 * part) > 1

    def _orders(self, part: Array, pool: Array, one: int) -> Array:
        """[orders, n] several orders of the n cells in `pool`: those of part `one` and of another part.

        The cells are sorted by how many devices they move; by which of the two parts they would add fewer
        devices to; by how deep they lie in their present part; and along straight lines.
        """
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
        """The partitions that result from the few best ways to divide the cells of two parts anew.

        Cumulative sums and unions cost every cut of an order at once. They cannot count connected pieces, so
        the caller must compute the full cost of each partition.
        """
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
    """A lower bound on the mean number of devices moved by any fair partition into k `parts`.

    weight: [C] the probability of each cell.
    needed: bool [C, devices], the devices that any part must move if it includes the cell.

    The bound takes each device alone. Let u be the probability of the cells that need it moved, and s the
    least share of a fair part. If m parts include those cells, the device is moved with a probability of at
    least ``max(u, m s)``. The other parts take at least ``(k - m) s``, so m must satisfy
    ``u <= 1 - (k - m) s``.
    """
    own, least = weight @ needed, LEAST_SHARE / parts
    fewest = np.maximum(np.ceil(parts - (1 - own) / least - ROUNDING), needed.any(axis=0))
    return float(np.where(fewest >= parts, 1, np.maximum(own, fewest * least)).sum())
