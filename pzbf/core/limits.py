"""Limits on input, set well above real use. Each is checked before the work that it guards."""

from typing import Any

from pzbf.core.errors import InputError

SCENARIO_BYTES = 2**20
NESTING = 20
SCENARIO_VALUES = 200_000  # after aliases are expanded
ROWS = 1_000_000  # setups times draws, in one command
DATA_BYTES = 2**28  # a site list or an area, after unzipping
SITES = 500_000
CELLS = 500_000
LOWEST_GROUND_M, HIGHEST_GROUND_M = -500.0, 9000.0  # no dry land lies outside these elevations
MEMORY_BYTES = 2**32  # estimated, for one instance
HELD_CHANNELS = 256  # of each transmitter in a large network, unless it has more links of its own


def check_rows(rows: int) -> None:
    """Refuse a sweep once its rows, as far as they have been counted, pass the limit."""
    if rows > ROWS:
        raise InputError(
            f"the sweep has at least {rows:,} rows, one for each setup and draw; "
            f"the limit for one command is {ROWS:,}"
        )


def check_count(holder: object, count: int, limit: int, things: str) -> None:
    """Refuse a file, or another `holder` of a user's data, that has more than `limit` of some things."""
    if count > limit:
        raise InputError(f"{holder} has more than the limit of {limit:,} {things}")


def check_memory(needed: float, what: str) -> None:
    """Refuse work whose estimated memory, in bytes, is past the limit."""
    if needed > MEMORY_BYTES:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GiB of memory; "
            f"the limit for one instance is {MEMORY_BYTES // 2**30} GiB. Make the problem smaller."
        )


def holds_every_channel(transmitters: int, links: int, antennas: int, widest: int) -> bool:
    """Whether a draw of this network has every channel, or only `HELD_CHANNELS` a transmitter.

    The two kinds of draw use their random numbers differently, so a change to this threshold would change
    stored results.
    """
    numbers = 4 * transmitters * links * (antennas + widest / 2) + 6 * transmitters * antennas**2 + links**2
    return 16 * numbers <= 2**32


def beam_memory(
    transmitters: int,
    links: int,
    antennas: int,
    points: int,
    widest: int,
    *,
    rays: int = 0,
    shared_limits: int = 0,
    held: int | None = None,
) -> float:
    """The bytes that a rate problem and its solver need: so many copies of each array, of complex numbers.

    `widest` is the most links on one transmitter, `rays` those of one point, and `held` the channels that
    each transmitter holds; unless given, as many as a draw would.
    """
    if held is None:
        whole = holds_every_channel(transmitters, links, antennas, widest)
        held = links if whole else min(links, max(HELD_CHANNELS, widest))
    channels = 3 * held * (antennas + widest / 2) + (transmitters if held < links else 0)
    leakage = points * (3 * (antennas + widest) + 2.5 * antennas * rays) + 2 * shared_limits
    newton = 2 * antennas * (widest * min(points, 200) + 3 * antennas * transmitters)
    return 16.0 * (transmitters * (channels + leakage) + newton)


def check_beam_memory(
    transmitters: int, links: int, antennas: int, points: int, widest: int, **parts: Any
) -> None:
    """Refuse a rate problem that is too large. The arguments are those of `beam_memory`."""
    with_rays = f" of {parts['rays']:,} rays" if parts.get("rays") else ""
    check_memory(
        beam_memory(transmitters, links, antennas, points, widest, **parts),
        f"{transmitters:,} transmitters, {links:,} links, {antennas:,} antennas and {points:,} points"
        + with_rays,
    )
