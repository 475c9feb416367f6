"""Prices from which a chosen link tends to end on its rate floor."""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.priced.pricing import Ascent, Prices, opening_prices
from pzbf.solvers.scaled.network import Network

ON_FLOOR = 1.5  # a link whose SINR is within this factor of its floor is held there


def exposing(net: Network, served: Array, ascent: Ascent, link: int, instead: bool) -> Prices | None:
    """Stop shielding the receiver of `link`: `instead` of those held in its cell, or as well as them.

    Returns None where that cannot help: the cell has antennas to spare, and none of its links is held.
    """
    prices, cell = ascent.prices, net.owns[net.serving[link]] & served
    held = cell & (net.to_links(ascent.signal) / prices.noise < ON_FLOOR * net.min_sinr)
    full = 1 < net.antennas <= cell.sum()
    if not (full or held.any()) or (held[link] and not instead):
        return None
    shielded = opening_prices(net).uplink
    uplink = np.where(cell & instead, shielded, prices.uplink)
    noise = np.where(cell & instead, 1, prices.noise)
    noise[link] = 1 + net.snr[link]
    uplink[link] = shielded[link] / noise[link]
    return replace(prices, uplink=uplink, noise=noise)
