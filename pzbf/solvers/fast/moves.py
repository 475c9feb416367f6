"""The neighbourhood of the search over links: its moves, their estimated gains, and the order to try them.

A move drops, adds or swaps one link. At fixed prices the transmitters are nearly independent, so
`kernels.appraisal` values every candidate set of every transmitter in one call. The prices would respond to a
move, so these values are only estimates, and the search solves each candidate before it accepts it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.fast.kernels import appraisal
from pzbf.solvers.fast.kernels.matrices import padded
from pzbf.solvers.fast.kernels.state import Candidates
from pzbf.solvers.fast.prices import Prices, opening_prices
from pzbf.solvers.fast.pricing import Ascent
from pzbf.solvers.fast.workspace import Kind, Workspace, zeros

SWAP_DROPS, SWAP_ADDS = 4, 6  # so many of a transmitter's best drops and best adds are paired into swaps
NONE = -1
KINDS = {"mmse": appraisal.MMSE, "zf": appraisal.ZF, "mrc": appraisal.MRC}
HELD_WITHIN = 1.5  # a link whose SINR is within this factor of its least SINR counts as held there


class Move(NamedTuple):
    """Drop one link, add one, or both; `NONE` marks the missing half. `gain` is in nats."""

    gain: float
    drop: int
    add: int


class Appraiser:
    """Values transmitters' sets of links at the prices that `ascent` reached with `kind` beams."""

    def __init__(self, space: Workspace, kind: Kind, served: Array, ascent: Ascent) -> None:
        net, self.space, self.ascent, self.kind = space.net, space, ascent, kind
        usable = net.to_slots(net.usable)
        slots = np.take_along_axis(np.where(usable, net.slots, NONE), np.argsort(~usable, 1, "stable"), 1)
        n, empty = slots.shape[1], np.zeros(0, np.int64)
        self.sets = Candidates(
            site=empty,
            drop=empty,
            add=empty,
            value=np.zeros(0),
            slots=slots,
            least_sinr=net.min_sinr,
            priority=net.priority,
            uplink=np.maximum(ascent.prices.uplink, 1e-200) * served,
            outside=1 + ascent.prices.background,
            chosen=np.zeros(n, np.int64),
            columns=zeros(4, net.antennas, padded(n)),
            grams=zeros(3, n, padded(n)),
            square=zeros(3, n, padded(n)),
            crosstalk=np.zeros((n, n)),
            numbers=np.zeros((7, n)),
        )
        space.make_room(ascent.limits)
        appraisal.outside_noise(space.layout, ascent.links, ascent.limits, space.work, self.sets, KINDS[kind])

    def present_value(self, kind: Kind) -> float:
        """The value, in nats, of all the present sets with directions of `kind`."""
        site = np.arange(len(self.sets.slots))
        unchanged = np.full(len(site), NONE)
        return float(self.values(site, unchanged, unchanged, kind).sum())

    def values(self, site: Array, drop: Array, add: Array, kind: Kind | None = None) -> Array:
        """The value, in nats, of each transmitter in the sorted `site` after a move.

        `drop` and `add` give each move's links by their place among the transmitter's links, or are `NONE`.
        """
        space, ascent, sets = self.space, self.ascent, self.sets
        sets.site, sets.drop, sets.add = map(np.ascontiguousarray, (site, drop, add))
        sets.value = np.zeros(len(site))
        appraisal.appraise(
            space.layout, ascent.links, ascent.limits, space.work, sets, KINDS[kind or self.kind]
        )
        return sets.value


def rank_moves(space: Workspace, kind: Kind, served: Array, ascent: Ascent, least_gain: float) -> list[Move]:
    """Moves on `served` [L] with ``value(after) - value(before) >= least_gain`` nats, best first."""
    appraiser = Appraiser(space, kind, served, ascent)
    slots, sites = appraiser.sets.slots, np.arange(space.net.transmitters)
    # Column 0 is the transmitter's present set, and column 1 + i that set with slot i switched.
    wanted = np.hstack([slots[:, :1], slots]) != NONE
    site, column = np.nonzero(wanted)
    slot, on = column - 1, served[slots] & (slots != NONE)
    drop, add = np.where(on[site, slot], slot, NONE), np.where(on[site, slot], NONE, slot)
    table = np.zeros(wanted.shape)
    table[wanted] = appraiser.values(site, drop, add)
    present, gains = table[:, 0], np.where(wanted, table - table[:, :1], -np.inf)[:, 1:]
    site, drop, add, gain = site[column > 0], drop[column > 0], add[column > 0], gains[wanted[:, 1:]]

    drops, adds = np.where(on, gains, -np.inf), np.where(on, -np.inf, gains)
    best_drops = np.argsort(-drops, kind="stable")[:, :SWAP_DROPS]
    best_adds = np.argsort(-adds, kind="stable")[:, :SWAP_ADDS]
    both = drops[sites[:, None], best_drops][:, :, None] + adds[sites[:, None], best_adds][:, None]
    where, i, j = np.nonzero(np.isfinite(both))
    if len(where):
        swapped = appraiser.values(where, best_drops[where, i], best_adds[where, j]) - present[where]
        site, gain = np.concatenate([site, where]), np.concatenate([gain, swapped])
        drop, add = np.concatenate([drop, best_drops[where, i]]), np.concatenate([add, best_adds[where, j]])

    order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain >= least_gain)]
    dropped, added = (np.where(x == NONE, NONE, slots[site, x])[order].tolist() for x in (drop, add))
    return list(map(Move._make, zip(gain[order].tolist(), dropped, added, strict=True)))


def neighbours(
    net: Network, served: Array, moves: list[Move], resolution: float, multimodal: bool, losses_too: bool
) -> Iterator[Array]:
    """The sets of links [L] to try next: first with a move at every transmitter, then fewer, then one.

    `moves` are ranked by their estimated gain. `resolution` is the least gain, in nats, that a solve can tell
    from none. Moves that promise under twice that are tried only with `losses_too`.
    """
    quota = net.quota_left(served)
    if multimodal or quota == 0:
        moves = sorted(moves + _across(net, moves, 6 if multimodal else 2), key=lambda move: -move.gain)
    bundle = _bundle(net, [move for move in moves if move.gain > resolution / net.transmitters], quota)
    while len(bundle) > 1 and sum(move.gain for move in bundle) > 2 * resolution:
        yield _moved(served, bundle)
        bundle = bundle[: len(bundle) // 2]
    for move in moves:
        if move.gain > 2 * resolution or losses_too:
            yield _moved(served, [move])


def _across(net: Network, moves: list[Move], count: int) -> list[Move]:
    """Swaps between transmitters: each of the best `count` drops with each of the best `count` adds."""
    drops = [move for move in moves if move.add == NONE][:count]
    adds = [move for move in moves if move.drop == NONE][:count]
    return [
        Move(drop.gain + add.gain, drop.drop, add.add)
        for drop in drops
        for add in adds
        if net.serving[drop.drop] != net.serving[add.add]
    ]


def _bundle(net: Network, moves: list[Move], quota: int) -> list[Move]:
    """The best of `moves` that touch different transmitters, and together exclude at most `quota` links."""
    taken: list[Move] = []
    busy: set[int] = set()
    for move in moves:
        sites = {int(net.serving[link]) for link in (move.drop, move.add) if link != NONE}
        spent, regained = (link != NONE and net.costly[link] for link in (move.drop, move.add))
        use = int(spent) - int(regained)
        if use <= quota and not sites & busy:
            taken.append(move)
            busy |= sites
            quota -= use
    return taken


def _moved(served: Array, moves: list[Move]) -> Array:
    served = served.copy()
    served[[move.drop for move in moves if move.drop != NONE]] = False
    served[[move.add for move in moves if move.add != NONE]] = True
    return served


def unshielding(net: Network, served: Array, ascent: Ascent, link: int, instead: bool) -> Prices | None:
    """Starting prices at which the transmitter of `link` no longer steers around that link's receiver.

    A solve from there may hold this link at its least rate, either `instead` of the links now held or beside
    them. The receiver's noise starts at ``1 + SNR``, and its price of interference is lower by that factor.
    Returns None where this cannot help, as when the transmitter has antennas to spare and holds no link.
    """
    prices, siblings = ascent.prices, (net.serving == net.serving[link]) & served
    held = siblings & (ascent.links.signal / prices.noise < HELD_WITHIN * net.min_sinr)
    full = 1 < net.antennas <= siblings.sum()
    if not (full or held.any()) or (held[link] and not instead):
        return None
    shielded = opening_prices(net).uplink
    uplink = np.where(siblings & instead, shielded, prices.uplink)
    noise = np.where(siblings & instead, 1, prices.noise)
    noise[link] = 1 + net.snr[link]
    uplink[link] = shielded[link] / noise[link]
    return replace(prices, uplink=uplink, noise=noise)
