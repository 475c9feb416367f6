"""What the search tries next: other sets of links, or other links held at their least rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.fast.moves import NONE, Move
from pzbf.solvers.fast.prices import Prices, opening_prices
from pzbf.solvers.fast.pricing import Ascent

HELD_WITHIN = 1.5  # a link whose SINR is within this factor of its least is held there


def neighbours(
    net: Network, served: Array, moves: list[Move], worthwhile: float, tangled: bool, hopeless_too: bool
) -> Iterator[Array]:
    """Sets [L] near `served`: a move at every transmitter together, then smaller bundles, then singles.

    `moves` are ranked, and `worthwhile` is the least gain, in nats, that a solve can tell from none. A bundle
    is tried while ``sum(gains) > 2 worthwhile``.
    """
    quota = net.quota_left(served)
    if tangled or quota == 0:
        moves = sorted(moves + _across(net, moves, 6 if tangled else 2), key=lambda move: -move.gain)
    bundle = _bundle(net, [move for move in moves if move.gain > worthwhile / net.transmitters], quota)
    while len(bundle) > 1 and sum(move.gain for move in bundle) > 2 * worthwhile:
        yield _moved(served, bundle)
        bundle = bundle[: len(bundle) // 2]
    for move in moves:
        if move.gain > 2 * worthwhile or hopeless_too:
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
    """The best of `moves` that touch different transmitters and together keep to the quota."""
    taken: list[Move] = []
    busy: set[int] = set()
    for move in moves:
        sites = {int(net.serving[link]) for link in (move.drop, move.add) if link != NONE}
        use = int(move.drop != NONE and net.costly[move.drop]) - int(
            move.add != NONE and net.costly[move.add]
        )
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


def exposing(net: Network, served: Array, ascent: Ascent, link: int, instead: bool) -> Prices | None:
    """Prices that stop shielding `link`'s receiver: `instead` of its transmitter's held ones, or as well.

    Its noise [L] starts at ``1 + SNR``, in solver units, and its q falls by that factor. Returns None where
    that cannot help: the transmitter has antennas to spare, and holds no link.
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
