"""CBRS grants, and the power that they allow in a channel."""

import math
from typing import NamedTuple

from pzbf.core.units import db_to_ratio, ratio_to_db
from pzbf.formats.frequencies import CHANNEL_MHZ, Channel

BAND_MHZ = (3550.0, 3700.0)


class Grant(NamedTuple):
    """A permission to transmit. A grant that states no frequencies runs from minus to plus infinity."""

    low_mhz: float
    high_mhz: float
    max_eirp_dbm: float  # per MHz; infinity if it is not stated


UNSTATED = (Grant(-math.inf, math.inf, math.inf),)


def granted_dbm(grants: tuple[Grant, ...], channel: Channel | None) -> float:
    """EIRP = 10 log10 of the integral over the channel of 10^(maxEirp(f) / 10) df, with f in MHz.

    Where grants overlap, the highest counts. With no channel, the worst 10 MHz counts, wherever it lies:
    the integral is piecewise linear in the channel's place, so it peaks with an edge on a grant's edge.
    Minus infinity means that no grant reaches into the channel.
    """
    edges = {edge for grant in grants for edge in grant[:2] if math.isfinite(edge)}
    if channel is None:
        lows = {edge - shift for edge in edges or {BAND_MHZ[0]} for shift in (0, CHANNEL_MHZ)}
        return max(granted_dbm(grants, (low, low + CHANNEL_MHZ)) for low in lows)
    cuts = sorted({*channel, *(edge for edge in edges if channel[0] < edge < channel[1])})
    pieces = [
        (high - low, max(levels))
        for low, high in zip(cuts, cuts[1:], strict=False)
        if (levels := [g.max_eirp_dbm for g in grants if g.low_mhz <= low and high <= g.high_mhz])
    ]
    top = max((level for _, level in pieces), default=-math.inf)
    if math.isinf(top):
        return top
    return top + ratio_to_db(sum(width * db_to_ratio(level - top) for width, level in pieces))


def below_band_dbm(grants: tuple[Grant, ...], channel: Channel) -> float:
    """The conducted power that 47 CFR 96.41(e) allows in a channel that ends at or under the band.

    The mask is -13 dBm/MHz within 10 MHz of the lowest grant's lower edge, -25 dBm/MHz farther off, and
    -40 dBm/MHz under 3530 MHz. Minus infinity means that no grant lies above the channel.
    """
    edges = [max(grant.low_mhz, BAND_MHZ[0]) for grant in grants if grant.high_mhz > channel[1]]
    if not edges:
        return -math.inf
    close = min(edges) - 10
    mask = ((-math.inf, 3530, -40), (3530, close, -25), (close, math.inf, -13))
    milliwatts = sum(
        max(min(high, channel[1]) - max(low, channel[0]), 0) * db_to_ratio(dbm) for low, high, dbm in mask
    )
    return ratio_to_db(milliwatts)
