"""Limits on input, set well above real use. Each is checked before the work that it guards."""

from pzbf.core.errors import InputError

SCENARIO_BYTES = 2**20
NESTING = 20
SCENARIO_VALUES = 200_000  # after aliases are expanded
ROWS = 1_000_000  # points times draws, in one command
DATA_BYTES = 2**28  # a site list or an area, after unzipping
SITES = 500_000
CELLS = 500_000
MEMORY_BYTES = 2**32  # estimated, for one instance


def check_rows(rows: int) -> None:
    """Refuse a sweep once its points, as far as they have been counted, pass the limit."""
    if rows > ROWS:
        raise InputError(
            f"the sweep has at least {rows:,} points, counting each draw; "
            f"the limit for one command is {ROWS:,}"
        )


def check_memory(needed: float, what: str) -> None:
    """Refuse work whose estimated memory, in bytes, is past the limit."""
    if needed > MEMORY_BYTES:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GiB of memory; "
            f"the limit for one instance is {MEMORY_BYTES // 2**30} GiB. Make the problem smaller."
        )


def check_beam_memory(transmitters: int, links: int, antennas: int, points: int, widest: int) -> None:
    """Refuse a rate problem that is too large. `widest` is the most links on one transmitter."""
    channels = 4 * transmitters * links * (antennas + widest / 2)
    leakage = 3 * transmitters * points * (antennas + widest)
    newton = 2 * transmitters * antennas * (widest * min(points, 200) + 3 * antennas)
    check_memory(
        16.0 * (channels + leakage + newton + links**2),
        f"{transmitters:,} transmitters, {links:,} links, {antennas:,} antennas and {points:,} points",
    )
