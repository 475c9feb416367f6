"""What an attacker learns of the radar's position from seeing which part of a split area is protected."""

from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import require
from pzbf.privacy.hijack import belief_after, hijack
from pzbf.privacy.measures import BeliefScorer, Estimate
from pzbf.privacy.mechanisms import Mechanism
from pzbf.problems.parts.density import PriorDensity

CELLS = 2500  # The attacker's grid has about this many cells where the radar can be.


class PartAttack(NamedTuple):
    """The four privacy measures of `measures.NAMES`, for an area that is split into k parts."""

    estimate: Estimate  # the measures, averaged over the radar's position
    in_parts: Array  # [k, 4] the measures if the radar is in each part; NaN for a part with no grid cell
    cells: Array  # [k] the number of the attacker's grid cells in each part


def attack(shapes: list[Any], prior: PriorDensity, rng: np.random.Generator) -> PartAttack:
    """Score an attacker who reads from the spectrum database which of the parts, `shapes`, is protected.

    The attacker guesses among the cells of a square grid. That grid depends on the prior alone, so that all
    splits of one area are compared on the same grid.
    """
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
    return PartAttack(hijack(mechanism, chance, scorer, 1, rng), in_parts, zones.sum(axis=1))
