"""Prices from which a chosen link tends to end on its least rate."""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.priced.prices import Prices, opening_prices
from pzbf.solvers.priced.pricing import Ascent
from pzbf.solvers.scaled.network import Network

HELD_WITHIN = 1.5  # a link whose SINR is within this factor of its least rate is held there


def exposing(net: Network, served: Array, ascent: Ascent, link: int, instead: bool) -> Prices | None:
    """Stop shielding the receiver of `link`: `instead` of those held at its transmitter, or as well.

    Returns None where that cannot help: the transmitter has antennas to spare, and holds no link.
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
