"""A move list: made at the points, rechecked there, and searched for worse places between them."""

from dataclasses import dataclass

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.protection.area.neighbours import Neighbourhood, Pairs
from pzbf.solvers.movelist.exposure import Exposure, evaluate, likely_loads
from pzbf.solvers.movelist.most import most_devices
from pzbf.solvers.movelist.standard import standard_list

ROUNDS = 40
FREE_ROUNDS = 3  # after these no device comes back, so a place that has held once stays held
# With protect: cells our list aims under the limit at its points, so that the places around them hold too;
# and it is done once the search finds nothing near the limit, as the search can miss a narrow peak.
MARGIN, ENOUGH = 0.93, 0.97
ADDED = 96  # points in one round
TRIED = 24  # of the places that look worst, those that get trials


@dataclass(frozen=True)
class Listed:
    """Loads are in units of the limit."""

    pairs: Pairs
    exposure: Exposure
    moved: Array  # [M]
    load: float  # the worst at any point and azimuth
    worst: tuple[float, Array] | None  # the worst load found anywhere in the area, and its place


def make_list(near: Neighbourhood, standard: bool, rng: np.random.Generator, report: bool = True) -> Listed:
    """WInnForum's list, or ours. With `protect: cells`, places that are over the limit become points.

    Otherwise the search between the points only serves to `report` the worst place.
    """
    region, whole = near.region, near.world.settings.protect == "cells"
    searched = (report and region.chosen) or (whole and region.shape is not None)
    aim, enough = (MARGIN, ENOUGH) if whole and searched and not standard else (1.0, 1.0)
    points, moved, fresh = region.points, near.inside, 0
    with inner_progress(None, "round", "move list", searched) as bar:
        for turn in range(ROUNDS):
            pairs = near.pairs(points)
            exposure = near.exposure(pairs)
            if standard:
                moved, loads = _standard(exposure, moved, np.arange(fresh, len(points)), rng)
            else:
                moved, loads = _ours(exposure, moved if turn >= FREE_ROUNDS else near.inside, aim, rng)
            if not searched:
                return Listed(pairs, exposure, moved, float(loads.max()), None)
            places, between = _search(near, ~moved, rng)
            if whole and between[0] <= enough:
                places, between = _search(near, ~moved, rng, thorough=True)
            bar.update(1)
            if not whole or between[0] <= enough:
                break
            points, fresh = np.vstack([points, places[between > aim][:ADDED]]), len(points)
    worst = max(
        (between[0], places[0]), (loads.max(), pairs.points[loads.argmax()]), key=lambda found: found[0]
    )
    return Listed(pairs, exposure, moved, float(loads.max()), (float(worst[0]), worst[1]))


def _standard(
    exposure: Exposure, moved: Array, points: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """`moved`, with what the standard moves at `points`; and each point's load.

    Under trials the run ends where its own trials happen to put it. A point that fresh trials then find over
    the limit is run again, and its two lists are united.
    """
    for _ in range(ROUNDS):
        moved = moved | (exposure.near & ~standard_list(exposure, rng, points))
        loads = evaluate(exposure, ~moved, rng).max(axis=1)
        if not len(points := np.flatnonzero(loads > 1)):
            break
    return moved, loads


def _ours(exposure: Exposure, moved: Array, aim: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """`moved`, with as few more as keep each point under `aim`; and each point's load."""
    limit = np.full(exposure.points, aim)
    for _ in range(ROUNDS):
        moved = exposure.near & ~most_devices(exposure, limit, exposure.near & ~moved, rng)
        loads = evaluate(exposure, ~moved, rng).max(axis=1)
        if loads.max() <= 1:
            break
        limit = limit * MARGIN / np.maximum(loads, MARGIN)
    return moved, loads


def _search(
    near: Neighbourhood, on_air: Array, rng: np.random.Generator, thorough: bool = False
) -> tuple[Array, Array]:
    """The area's worst places and their loads, the highest first."""
    places, loads = near.search(
        lambda some: likely_loads(near.exposure(near.pairs(some, on_air))), on_air, thorough
    )
    if near.by_trials:
        places = places[: max(TRIED, min(np.count_nonzero(loads > 1), ADDED))]
        loads = evaluate(near.exposure(near.pairs(places, on_air)), on_air, rng).max(axis=1)
    order = np.argsort(-loads, kind="stable")
    return places[order], loads[order]
