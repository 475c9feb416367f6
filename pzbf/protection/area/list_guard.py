"""Constraint generation for a move list, the set of devices that must leave the radar's channel.

A "ratio" is the interference divided by its limit. Under the rule `percentile` the interference is the 95th
percentile of Monte Carlo trials, and under the rule `median` nothing is random.
"""

from dataclasses import dataclass, replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.protection.area import single_device
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.worst_places import WorstPlaceSearch
from pzbf.protection.constraint_generation import AREA_LISTS, Findings, Guard, Round
from pzbf.solvers.movelist.exposure import Exposure, estimated_ratios, evaluate


@dataclass(frozen=True)
class ListConstraints:
    """What a move list must meet in one round of constraint generation."""

    pairs: Pairs  # The protection points, each with its paths from the devices near it.
    exposure: Exposure  # Each device's interference at each protection point, as a fraction of the limit.
    limit: Array  # The optimised list must keep each point's interference-to-limit ratio under this.
    # The WInnForum standard's algorithm works one protection point at a time. It must still be run at the
    # points with these indices.
    unmet: Array
    # If this is true, the optimised list is made afresh. Otherwise a moved device stays moved, so that the
    # interference can only fall and the rounds end.
    restart: bool
    # Each earlier search between the protection points left its worst places here, as [N, 2] in degrees.
    searches: tuple[Array, ...]


@dataclass(frozen=True)
class ListFindings(Findings):
    """The check of one move list against the interference limit.

    `ratio` is the highest interference-to-limit ratio at the protection points only. If the whole area is
    protected, the caller must test `worst` as well.
    """

    ratios: Array  # The interference-to-limit ratios, as [protection points, radar azimuths].
    # Each search between the protection points so far left its worst places here, as [N, 2] in degrees.
    searches: tuple[Array, ...]
    # The highest interference-to-limit ratio in the area, with its longitude and latitude, or None if the
    # area was not searched in this round.
    worst: tuple[float, Array] | None
    new_points: Array  # These places, [N, 2] in degrees, become protection points in the next round.


# A move list with its constraints and its check. The design is a mask of the devices that move.
CheckedList = Round[ListConstraints, Array, ListFindings]


class ListGuard(Guard[ListConstraints, Array, ListFindings]):
    """Keeps the interference under the limit for a move list, which is a mask of the devices that move.

    With `protect: cells` the limit applies to the whole area, and the worst places become protection points.
    Otherwise the area is searched only if the caller wants to `report` its worst place. `standard` says that
    the list comes from the WInnForum standard's algorithm, which aims at the limit itself, with no margin.
    """

    def __init__(self, near: Neighbourhood, standard: bool, rng: np.random.Generator, report: bool) -> None:
        self.near, self.rng = near, rng
        self.whole_area = near.world.settings.protect == "cells" and near.region.shape is not None
        self.searches_area = self.whole_area or (report and near.region.chosen)
        # A move list may use this fraction of the limit. The rest allows for peaks on real terrain that the
        # search misses.
        self.reserve = near.reserve if self.whole_area else 1.0
        self.tuning = AREA_LISTS.scaled(self.reserve)
        self.target = self.tuning.target if self.whole_area and not standard else self.reserve
        self.accepted = self.reserve if standard else self.tuning.accepted
        # A device that stands in the area must move, whatever the others do. When a whole area is protected
        # on real terrain, so must a device that exceeds the target by itself somewhere.
        self.must_move = near.inside
        if self.whole_area and near.masts.has_relief:
            alone = _peak_ratios_alone(near, self.target)
            self.near = near.treating_as_inside(alone > 1)
            self.must_move = near.inside | (alone > self.target)
        self.first = self._constraints(near.region.points, 0, ())

    def _constraints(self, points: Array, old: int, searches: tuple[Array, ...]) -> ListConstraints:
        """The constraints at `points` [P, 2]. The last move list already protects the first `old` points."""
        pairs, restart = self.near.pairs(points), len(searches) < self.tuning.free_rounds
        limit, unmet = np.full(len(points), self.target), np.arange(old, len(points))
        return ListConstraints(pairs, self.near.exposure(pairs), limit, unmet, restart, searches)

    def check(self, constraints: ListConstraints, design: Array, number: int) -> ListFindings:
        """Check the list at the protection points, and search between the points only if it passes there."""
        at_points = evaluate(constraints.exposure, ~design, self.rng)
        ratio, points = float(at_points.max()), constraints.pairs.points
        if not (ratio <= 1 and self.searches_area):
            return ListFindings(ratio, ratio <= 1, at_points, constraints.searches, None, points[:0])
        places, ratios = self._worst_places(~design, thorough=False)
        if self.whole_area and ratios[0] <= self.accepted:
            places, ratios = self._worst_places(~design, thorough=True)
        worst = float(ratios[0]), places[0]
        if ratio > worst[0]:
            worst = ratio, points[at_points.max(axis=1).argmax()]
        final = not self.whole_area or ratios[0] <= self.accepted
        searches = *constraints.searches, places[: self.tuning.simulated_places]
        new_points = places[ratios > self.target][: self.tuning.max_new_points]
        return ListFindings(ratio, final, at_points, searches, worst, new_points)

    def _worst_places(self, on_air: Array, thorough: bool) -> tuple[Array, Array]:
        """The area's worst places [N, 2] and their interference-to-limit ratios [N], the highest first.

        The search ranks places by an estimate. Under the rule `percentile`, Monte Carlo trials then replace
        that estimate at the worst of them.
        """
        near, tuning = self.near, self.tuning
        search = WorstPlaceSearch(near, near.exposure, estimated_ratios, on_air)
        wanted = (self.target, tuning.max_new_points) if self.whole_area else ()
        places, ratios = search.worst_places(thorough, *wanted)
        if near.by_trials:
            over = min(np.count_nonzero(ratios > 1), tuning.max_new_points)
            places = places[: max(tuning.simulated_places, over)]
            ratios = evaluate(near.exposure(near.pairs(places, on_air)), on_air, self.rng).max(axis=1)
        order = np.argsort(-ratios, kind="stable")
        return places[order], ratios[order]

    def revise(self, last: CheckedList) -> ListConstraints:
        old, found = last.constraints, last.findings
        if found.worst:
            points = np.vstack([old.pairs.points, found.new_points])
            return self._constraints(points, len(old.pairs.points), found.searches)
        # The list was fitted to one set of Monte Carlo trials, so it can exceed the limit on a new set.
        # Lower the limit at each point in proportion to its excess over the target, and solve again.
        ratios, target = found.ratios.max(axis=1), self.tuning.target
        limit = old.limit * target / np.maximum(ratios, target)
        return replace(old, limit=limit, unmet=np.flatnonzero(ratios > 1), restart=False)


def _peak_ratios_alone(near: Neighbourhood, target: float) -> Array:
    """For each device, the highest interference-to-limit ratio that it causes alone anywhere in the area.

    The result is 0 for devices inside the area, and for those already known to stay far under `target`.
    """
    outside = np.flatnonzero(near.taking_part & ~near.inside)
    bound = single_device.peaks_in_whole_area(near, near.exposure, outside)
    doubtful = outside[bound[outside] * db_to_ratio(single_device.REFINE_WITHIN_DB[0]) > target]
    levels = single_device.DeviceLevels.of(near.survey, near.exposure, doubtful)
    levels = single_device.refined_levels(near.survey, near.exposure, levels, target, looks=2, settled=1)
    return levels.peak_of_each(len(near.inside))
