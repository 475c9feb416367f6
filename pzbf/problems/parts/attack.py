"""What a hijacker who reads the active part learns. The parts are a mechanism like `tiled`."""

from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.privacy.hijack import belief_after, hijack
from pzbf.privacy.measures import BeliefScorer, Estimate
from pzbf.privacy.mechanisms import Mechanism
from pzbf.problems.parts.density import Prior

CELLS = 2500  # about, on the prior's support


class Learnt(NamedTuple):
    estimate: Estimate
    in_parts: Array  # [parts, 4] the measures if the radar is in each; NaN if it holds no cell
    cells: Array  # [parts] of the attacker's grid


def attack(shapes: list[Any], prior: Prior, rng: np.random.Generator) -> Learnt:
    """On a square grid that depends on the prior alone, so that every split of an area meets the same one."""
    shapely, size_km = require("shapely", "sites"), np.sqrt(prior.support.area / CELLS)
    steps = []
    for west, south, east, north in shapely.bounds(shapely.get_parts(prior.support)) / size_km:
        grid = np.mgrid[np.floor(west) : east, np.floor(south) : north].reshape(2, -1).T
        steps.append(grid[shapely.contains_xy(prior.support, *((grid + 0.5) * size_km).T)])
    cell_km = (np.unique(np.vstack(steps), axis=0) + 0.5) * size_km
    boxes = shapely.box(*(cell_km - size_km / 2).T, *(cell_km + size_km / 2).T)
    density = prior.weights(boxes) / shapely.area(shapely.intersection(boxes, prior.support))
    cell_km, chance = cell_km[density > 0], density[density > 0] / density.sum()

    part = shapely.STRtree(shapes).nearest(shapely.points(cell_km))
    zones = part == np.arange(len(shapes))[:, None]
    mechanism, scorer = Mechanism(zones, zones.T * 1.0).used(chance), BeliefScorer(cell_km, size_km)
    beliefs = belief_after(mechanism, chance, np.arange(len(mechanism.zones))[None])
    in_parts = np.full((len(shapes), 4), np.nan)
    in_parts[zones.any(axis=1)] = scorer.score(beliefs, beliefs)
    return Learnt(hijack(mechanism, chance, scorer, 1, rng), in_parts, zones.sum(axis=1))
