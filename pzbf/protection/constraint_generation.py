"""The one method that holds a design to its limit: solve, simulate, search, add places, tighten.

A solver meets limits on the mean at some points. The promise is wider: it may be for a quantile, and for
every place. So each round solves at the points, and a guard simulates that design there and searches between
them. If it does not hold, the worst places become points, the limits are set anew, and it is solved again.
No design is altered afterwards. `pzbf verify` uses none of this.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

Design = TypeVar("Design")


@dataclass(frozen=True)
class Pace:
    """How a guard moves toward the limit. A load is a share of the limit."""

    margin: float  # the load aimed at on the points, so that the places around them hold too
    enough: float  # the most that the search may find; the rest allows for a peak that it misses
    patience: int  # rounds in which a design may still improve; later ones only tighten, so that they end
    added: int = 0  # the most places that become points in a round, as each slows the solver
    tried: int = 0  # the places that get trials, of those that look worst
    rounds: int = 16  # after these the design is reported as broken; a few are usual

    def within(self, share: float) -> "Pace":
        """The same pace toward a share of the limit."""
        return replace(self, margin=share * self.margin, enough=share * self.enough)


# Over cells the load is smooth and every peak is climbed to its top, so 0.03 dB is margin enough.
CELL_MEANS = Pace(margin=0.993, enough=0.9995, patience=7)
CELL_QUANTILES = Pace(margin=0.993, enough=0.9995, patience=5)
# Over an area it leaps wherever a device enters the radar's beam, and the search can miss a narrow peak.
# Beams put nulls on the points, so they need more margin than a list, and each point costs them more.
AREA_BEAMS = Pace(margin=0.9, enough=0.97, patience=3, added=16, tried=6)
# Over rasters, many sites each have a hilltop or a gap of their own, and all of those must become points.
AREA_BEAMS_OVER_RASTERS = Pace(margin=0.9, enough=0.97, patience=7, added=64, tried=12, rounds=32)
AREA_LISTS = Pace(margin=0.93, enough=0.97, patience=3, added=96, tried=24, rounds=80)
# Caps fill every row that they see, so grants need more rounds; but a point costs them little.
CELL_GRANTS = Pace(margin=0.993, enough=0.998, patience=6, added=16, rounds=40)
AREA_GRANTS = Pace(margin=0.92, enough=0.96, patience=6, added=96, rounds=40)
# A site solves again for each peak between its azimuths, so a wider margin saves most of its time.
SITE_BEAMS = Pace(margin=0.99, enough=0.998, patience=4)


class Guard(ABC, Generic[Design]):
    """What differs between promises. It keeps the points and the limits that the next solve must meet."""

    pace: Pace
    round = 0
    load = 0.0  # the largest that it found for the last design

    @abstractmethod
    def simulate(self, design: Design) -> bool:
        """Work out what `design` does at the points. False if that is already a reason to solve again."""

    @abstractmethod
    def search(self, design: Design) -> bool:
        """Look for worse places between the points. True if the design is final."""

    @abstractmethod
    def add_places(self) -> None:
        """Make points of the places that the last search, if any, found too high."""

    @abstractmethod
    def tighten(self) -> None:
        """Set the limits of this round, from what the last design did."""


def hold(
    guard: Guard[Design], solve: Callable[[], Design], hopeless: Callable[[Design], bool] = lambda _: False
) -> Design:
    """The first design that holds or is `hopeless`, or else the last. `guard.load` says how it stands."""
    for number in range(guard.pace.rounds):
        guard.round = number
        if number:
            guard.add_places()
            guard.tighten()
        design = solve()
        if (guard.simulate(design) and guard.search(design)) or hopeless(design):
            break
    return design
