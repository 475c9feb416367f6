"""What holds a move list to a rule: fresh trials at the points, and a search between them."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.single_device import (
    REFINE_WITHIN_DB,
    DeviceLevels,
    peaks_in_whole_area,
    refined_levels,
)
from pzbf.protection.area.worst_places import WorstPlaceSearch
from pzbf.protection.constraint_generation import AREA_LISTS, Guard
from pzbf.solvers.movelist.exposure import estimated_ratios, evaluate


class ListGuard(Guard[Array]):
    """Its design is the mask [M] of the devices moved. With `protect: cells`, places become points.

    Otherwise the search only serves to `report` the worst place. The standard's list has no margin.
    """

    worst: tuple[float, Array] | None = None  # the worst load found anywhere, and its place
    found = np.zeros((0, 2))  # the last search's worst places

    def __init__(self, near: Neighbourhood, standard: bool, rng: np.random.Generator, report: bool) -> None:
        self.near, self.rng, self.searches = near, rng, 0
        self.whole = near.world.settings.protect == "cells" and near.region.shape is not None
        self.searched = self.whole or (report and near.region.chosen)
        self.reserve = near.reserve if self.whole else 1.0
        self.pace = AREA_LISTS.within(self.reserve)
        self.aim = self.pace.margin if self.whole and not standard else self.reserve
        self.enough = self.reserve if standard else self.pace.enough
        self.too_loud = near.inside  # [M] the devices that this list moves whatever the others do
        if self.whole and near.masts.has_relief:
            loudest = self._loudest_alone()
            self.near, self.too_loud = (
                near.treating_as_inside(loudest > 1),
                near.inside | (loudest > self.aim),
            )
        self._protect(near.region.points, 0)

    def _loudest_alone(self) -> Array:
        """[M] the most that each device outside the area puts on it; 0 for some that are far too quiet."""
        near, outside = self.near, np.flatnonzero(self.near.taking_part & ~self.near.inside)
        anywhere = peaks_in_whole_area(near, near.exposure, outside)
        doubtful = outside[anywhere[outside] * db_to_ratio(REFINE_WITHIN_DB[0]) > self.aim]
        alone = DeviceLevels.of(near.survey, near.exposure, doubtful)
        alone = refined_levels(near.survey, near.exposure, alone, self.aim, looks=2, settled=1)
        return alone.peak_of_each(len(near.inside))

    def _protect(self, points: Array, old: int) -> None:
        self.pairs = self.near.pairs(points)
        self.exposure = self.near.exposure(self.pairs)
        self.limit = np.full(len(points), self.aim)  # [P] the loads for our list to keep to
        self.unmet = np.arange(old, len(points))  # the points for the standard's list to visit
        self.new_points = True

    def simulate(self, design: Array) -> bool:
        self.row_loads = evaluate(self.exposure, ~design, self.rng)  # [P, A]
        self.loads = self.row_loads.max(axis=1)
        self.load, self.worst, self.new_points = float(self.loads.max()), None, False
        return self.load <= 1

    def search(self, design: Array) -> bool:
        if not self.searched:
            return True
        places, loads = self._worst_places(~design, thorough=False)
        if self.whole and loads[0] <= self.enough:
            places, loads = self._worst_places(~design, thorough=True)
        found = (float(loads[0]), places[0]), (self.load, self.pairs.points[self.loads.argmax()])
        self.worst, self.searches = max(found, key=lambda each: each[0]), self.searches + 1
        self.found = places[: self.pace.tried]
        self.too_high = places[loads > self.aim][: self.pace.added]
        return not self.whole or loads[0] <= self.enough

    def _worst_places(self, on_air: Array, thorough: bool) -> tuple[Array, Array]:
        """Places [Q, 2] and their loads [Q], the highest first."""
        near = self.near
        wanted = (self.aim, self.pace.added) if self.whole else ()
        places, loads = WorstPlaceSearch(near, near.exposure, estimated_ratios, on_air).worst_places(
            thorough, *wanted
        )
        if near.by_trials:
            places = places[: max(self.pace.tried, min(np.count_nonzero(loads > 1), self.pace.added))]
            loads = evaluate(near.exposure(near.pairs(places, on_air)), on_air, self.rng).max(axis=1)
        order = np.argsort(-loads, kind="stable")
        return places[order], loads[order]

    def add_places(self) -> None:
        if self.worst:
            self._protect(np.vstack([self.pairs.points, self.too_high]), len(self.pairs.points))

    def tighten(self) -> None:
        """Under trials a list ends where its own happen to put it, so fresh ones can find a point over."""
        if not self.new_points:
            self.limit = self.limit * self.pace.margin / np.maximum(self.loads, self.pace.margin)
            self.unmet = np.flatnonzero(self.loads > 1)
