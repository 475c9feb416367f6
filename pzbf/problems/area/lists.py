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
MARGIN = 0.95  # of the limit, at an added point, so that the places around it hold too
ADDED = 96  # points in one round
TRIED = 24  # of the places that look worst, those that get trials
PLACES_AT_ONCE = 64


@dataclass(frozen=True)
class Listed:
    """Loads are in units of the limit."""

    pairs: Pairs
    exposure: Exposure
    moved: Array  # [M]
    load: float  # the worst at any point and azimuth
    worst: tuple[float, Array] | None  # the worst load found anywhere in the area, and its place


def make_list(near: Neighbourhood, standard: bool, rng: np.random.Generator) -> Listed:
    """WInnForum's list, or ours. With `protect: cells`, places that are over the limit become points."""
    region, whole = near.region, near.world.settings.protect == "cells"
    searched = region.chosen or (whole and region.shape is not None)
    points, limit, moved = region.points, np.ones(len(region.points)), near.inside
    with inner_progress(None, "round", "move list", searched) as bar:
        for turn in range(ROUNDS):
            pairs = near.pairs(points)
            exposure = near.exposure(pairs)
            if standard:
                moved, loads = _standard(exposure, moved, np.flatnonzero(limit < 1) if turn else None, rng)
                limit[:] = 1
            else:
                moved, loads = _ours(exposure, moved if turn >= FREE_ROUNDS else near.inside, limit, rng)
            if not searched:
                return Listed(pairs, exposure, moved, float(loads.max()), None)
            places, between = _search(near, ~moved, rng)
            bar.update()
            if not whole or between[0] <= 1:
                break
            added = places[between > (1 if standard else MARGIN)][:ADDED]
            points, limit = np.vstack([points, added]), np.r_[limit, np.full(len(added), MARGIN)]
    worst = max(
        (between[0], places[0]), (loads.max(), pairs.points[loads.argmax()]), key=lambda found: found[0]
    )
    return Listed(pairs, exposure, moved, float(loads.max()), (float(worst[0]), worst[1]))


def _standard(
    exposure: Exposure, moved: Array, points: Array | None, rng: np.random.Generator
) -> tuple[Array, Array]:
    """`moved`, with what the standard moves at `points` or at all; and each point's load.

    Under trials the run ends where its own trials happen to put it. A point that fresh trials then find over
    the limit is run again, and its two lists are united.
    """
    for _ in range(ROUNDS):
        moved = moved | (exposure.near & ~standard_list(exposure, rng, points))
        loads = evaluate(exposure, ~moved, rng).max(axis=1)
        if not len(points := np.flatnonzero(loads > 1)):
            break
    return moved, loads


def _ours(exposure: Exposure, moved: Array, limit: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """`moved`, with as few more as are found to do; and each point's load."""
    for _ in range(ROUNDS):
        moved = exposure.near & ~most_devices(exposure, limit, exposure.near & ~moved, rng)
        loads = evaluate(exposure, ~moved, rng).max(axis=1)
        if loads.max() <= 1:
            break
        limit = limit * MARGIN / np.maximum(loads, MARGIN)
    return moved, loads


def _search(near: Neighbourhood, on_air: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The area's worst places and their loads, the highest first."""

    def load(places: Array) -> Array:
        batches = np.array_split(places, -(-len(places) // PLACES_AT_ONCE))
        return np.concatenate(
            [likely_loads(near.exposure(near.pairs(batch, on_air))).max(axis=1) for batch in batches]
        )

    places, loads = near.region.search(load, near.world.site_km[on_air & near.taking_part])
    if near.by_trials:
        places = places[: max(TRIED, min(np.count_nonzero(loads > 1), ADDED))]
        loads = evaluate(near.exposure(near.pairs(places, on_air)), on_air, rng).max(axis=1)
    order = np.argsort(-loads, kind="stable")
    return places[order], loads[order]
