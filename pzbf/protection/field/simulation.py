"""A plain simulation of the field, for checking a design.

It draws every error and adds up what arrives. It takes the geometry and the path gains from the world, and
nothing from the covariances, the quick trials or the search with which a design is made.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.statistics import quantile_ranks
from pzbf.core.units import dbm_to_w
from pzbf.protection.field.reflections import PathSets
from pzbf.protection.field.transmitter import Transmitter
from pzbf.settings.common import Settings
from pzbf.world.world import World

FINALISTS = 16  # places that get the last trials
KEPT_SHARE = 4  # each heat keeps one place in this many, and has this many times the trials of the last
FIRST_TAIL = 20  # trials beyond the quantile in the first heat
SAMPLES_PER_RIPPLE, FINEST = 6, 64
PASS_NUMBERS = 100_000
STREAM = 3  # of the seed; no design draws from it
ROUNDING = 1e-9
AROUND = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)])


@dataclass(frozen=True)
class Simulated:
    """The place whose quantile is highest. Levels are in watts."""

    place_km: Array  # [2]
    trials_w: Array  # sorted
    level_w: float
    low_w: float  # with `high_w`, a 95% interval for the worst of the finalists
    high_w: float
    places: int  # searched

    @classmethod
    def of(cls, watts: Array, places_km: Array, quantile: float, searched: int) -> "Simulated":
        """The worst finalist by ``watts[rank]``, from sorted trials [trials, finalists]; and its interval."""
        trials = len(watts)
        # Any finalist can push the lower limit too high, so they share its risk.
        low = quantile_ranks(trials, quantile, 0.025 / len(places_km))[0]
        _, middle, high = quantile_ranks(trials, quantile, 0.025)
        worst = watts[middle].argmax()
        return cls(
            places_km[worst],
            watts[:, worst],
            float(watts[middle, worst]),
            float(watts[low].max()) if low >= 0 else 0.0,
            float(watts[high].max()) if high < trials else math.inf,
            searched,
        )


@dataclass(frozen=True)
class Verdict:
    """A stored row's worst place, beside its limit."""

    worst: Simulated
    quantile: float
    settings: Settings  # with the true conditions
    experiment: str
    row: int
    changes: dict[str, Any]  # how those differ from the design's
    same_design: bool  # the beams are the row's own, or were found again
    traced: PathSets | None = None

    @property
    def word(self) -> str:
        """`holds` or `broken` where the whole interval says so; else `undecided`."""
        limit_w = dbm_to_w(self.settings.threshold_dbm) * (1 + ROUNDING)
        return (
            "broken"
            if self.worst.low_w > limit_w
            else "holds"
            if self.worst.high_w <= limit_w
            else "undecided"
        )


def simulate(
    world: World,
    beams: Array,
    places: Array,
    trials: int,
    rng: np.random.Generator,
    traced: PathSets | None = None,
) -> Array:
    """[trials, P] the interference in watts of beams [L, K] at places [P, 2]."""
    total = np.zeros((trials, len(places)))
    gain, azimuth = world.path_gain(places), world.azimuths(places)
    step = max(PASS_NUMBERS // max(len(places) * world.array.columns, world.array.antennas), 1)
    for site, own in enumerate(world.split(beams)):
        if len(own):
            sender = Transmitter(world, site, own, azimuth[site], rng)
            for start in range(0, trials, step):
                total[start : start + step] += gain[site] * sender.trials(min(step, trials - start), traced)
    return total


class Search:
    """Heats that narrow a lattice over the zone, a mask [C], down to its worst place.

    The last trials are new ones, so the choice of finalists does not bias what is reported.
    """

    def __init__(
        self, world: World, zone: Array, quantile: float, trials: int, traced: PathSets | None = None
    ) -> None:
        self.world, self.quantile, self.trials, self.traced = world, quantile, trials, traced
        self.centres = self.places = world.cell_km[zone]
        self.stride = np.zeros(len(self.places))
        if world.settings.protect == "cells":
            self._lay_lattice()
        self.heats: list[tuple[int, int]] = []  # places and trials
        places, count = len(self.places), math.ceil(FIRST_TAIL / min(quantile, 1 - quantile))
        while places > FINALISTS:
            self.heats.append((places, min(count, trials)))
            places, count = max(places // KEPT_SHARE, FINALISTS), count * KEPT_SHARE
        self.work = sum(places * count for places, count in self.heats) + places * trials

    def _lay_lattice(self) -> None:
        array, size = self.world.array, self.world.settings.cell_size_km
        nearest = np.maximum(self.world.offsets(self.centres)[2].min(axis=0) - size, size / FINEST)
        wanted = SAMPLES_PER_RIPPLE * (array.width * array.spacing + 1) * size / nearest
        steps = np.clip(np.ceil(wanted), 2, FINEST).astype(int)
        grids = [np.mgrid[: n + 1, : n + 1].reshape(2, -1).T / n - 0.5 for n in steps]
        cell = np.repeat(np.arange(len(steps)), (steps + 1) ** 2)
        places = self.centres[cell] + size * np.vstack(grids)
        _, first = np.unique(np.rint(places / size * 1e6), axis=0, return_index=True)
        self.places, self.centres, self.stride = (
            places[first],
            self.centres[cell[first]],
            size / steps[cell[first]],
        )

    def run(self, beams: Array, advance: Callable[[int], object]) -> Simulated:
        """``max_places quantile(watts)`` of beams [L, K]. `advance` is told of each share of `work` done."""
        rng = np.random.default_rng([self.world.settings.seed, STREAM])
        places, centres, stride = self.places, self.centres, self.stride
        half = self.world.settings.cell_size_km / 2
        for heat, (_, count) in enumerate(self.heats):
            level = np.concatenate(
                [
                    np.quantile(self._trials(beams, part, count, rng, advance), self.quantile, axis=0)
                    for part in np.array_split(places, 1 + len(places) * count // 4_000_000)
                ]
            )
            kept = self.heats[heat + 1][0] if heat + 1 < len(self.heats) else FINALISTS
            best = np.argsort(-level)[:kept]
            places, centres, stride = places[best], centres[best], stride[best]
            if stride[0]:  # the leader's close neighbours take the last seats, as a peak may lie among them
                stride[0] /= 2
                seats = slice(-len(AROUND), None)
                places[seats] = np.clip(places[0] + stride[0] * AROUND, centres[0] - half, centres[0] + half)
                centres[seats], stride[seats] = centres[0], stride[0]

        watts = np.sort(self._trials(beams, places, self.trials, rng, advance), axis=0)
        return Simulated.of(watts, places, self.quantile, len(self.places))

    def _trials(
        self,
        beams: Array,
        places: Array,
        count: int,
        rng: np.random.Generator,
        advance: Callable[[int], object],
    ) -> Array:
        parts = []
        for part in np.array_split(range(count), min(8, count)):
            parts.append(simulate(self.world, beams, places, len(part), rng, self.traced))
            advance(parts[-1].size)
        return np.vstack(parts)
