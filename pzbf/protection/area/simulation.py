"""`pzbf verify` under a rule: the plain simulation of the field, at the points and azimuths of an area."""

import math
from collections.abc import Callable

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import dbm_to_w
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import Radiation, Toward
from pzbf.protection.field.reflections import PathSets
from pzbf.protection.field.simulation import FINALISTS, FIRST_TAIL, STREAM, Simulated
from pzbf.protection.field.transmitter import Transmitter
from pzbf.solvers.movelist.exposure import draw_deviates
from pzbf.world.world import World

ENTRANTS = 1000  # rows in the heat: those with the highest means


class AreaSearch:
    """A heat narrows the rows down, and new trials judge the finalists. `points` are in degrees."""

    def __init__(
        self, world: World, points: Array, quantile: float, trials: int, traced: PathSets | None = None
    ) -> None:
        self.traced = traced
        self.near, self.points, self.quantile, self.trials = Neighbourhood(world), points, quantile, trials
        self.heat = min(math.ceil(FIRST_TAIL / min(quantile, 1 - quantile)), trials)
        self.work = len(world.links) * (self.heat + trials)

    def run(self, beams: Array, advance: Callable[[int], object]) -> Simulated:
        """``max_rows quantile(watts)`` of beams [L, K]. `advance` is told of each share of `work` done."""
        near, settings = self.near, self.near.world.settings
        radiation, points = Radiation(near.world, beams), self.points
        if settings.protect == "cells" and near.region.shape is not None:
            points = np.vstack([points, radiation.search(near).worst_places(thorough=True)[0][:FINALISTS]])
        toward = Toward.of(near, points, radiation.on_air)
        rng = np.random.default_rng([settings.seed, STREAM])
        means = radiation.mean_loads(toward)
        rows = np.argsort(-means.ravel(), kind="stable")[:ENTRANTS]
        heat = np.quantile(
            self._trials(radiation, toward, rows, self.heat, rng, advance), self.quantile, axis=0
        )
        rows = rows[np.argsort(-heat, kind="stable")[:FINALISTS]]
        watts = np.sort(self._trials(radiation, toward, rows, self.trials, rng, advance), axis=0)
        places_km = near.region.to_km(points[rows // means.shape[1]])
        return Simulated.of(watts * dbm_to_w(settings.threshold_dbm), places_km, self.quantile, len(points))

    def _trials(
        self,
        radiation: Radiation,
        toward: Toward,
        rows: Array,
        count: int,
        rng: np.random.Generator,
        advance: Callable[[int], object],
    ) -> Array:
        """[trials, rows] loads. A row is ``point * A + azimuth``."""
        unit, radar = toward.unit, self.near.radar
        point, azimuth = np.divmod(rows, len(radar.azimuths_deg))
        total, wanted = np.zeros((count, len(rows))), np.flatnonzero(np.isin(unit.point, point))
        for site, own in enumerate(radiation.own):
            if len(pairs := wanted[unit.device[wanted] == site]):
                sender = Transmitter(self.near.world, site, own, toward.azimuth[pairs], rng)
                loads = sender.trials(count, self.traced) * unit.level[pairs]
                if unit.fading:
                    loads *= unit.fading(pairs, draw_deviates(rng, len(pairs), count)).T
                gain = radar.gain(unit.bearing_deg[pairs, None], radar.azimuths_deg[azimuth])
                total += loads @ (gain * (unit.point[pairs, None] == point))
            advance(count)
        return total
