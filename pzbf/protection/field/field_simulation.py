"""A plain simulation of the field, for checking a design.

It draws every error and adds up what arrives. It takes the geometry and the path gains from the world, and
nothing from the covariances, the quick trials or the search with which a design is made.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.progress import inner_progress
from pzbf.core.statistics import Z_95, quantile_ranks
from pzbf.core.streams import Stream
from pzbf.core.units import dbm_to_w
from pzbf.protection.field.reflections import PathSets
from pzbf.protection.field.transmitter import Transmitter
from pzbf.protection.field.trial_budget import SCREENING_TAIL, resampled, trials_per_site
from pzbf.settings.common import Settings
from pzbf.world.geography import Geography
from pzbf.world.world import World

if TYPE_CHECKING:
    from pzbf.protection.area.area_simulation import AreaFindings

FINALISTS = 16  # places that get the last trials
KEPT_SHARE = 4  # each heat keeps one place in this many, and has this many times the trials of the last
SAMPLES_PER_RIPPLE, FINEST = 6, 64
PASS_NUMBERS = 100_000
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
    finalist: int  # its position among them

    @classmethod
    def of(
        cls, watts: Array, places_km: Array, quantile: float, searched: int, variance: Array
    ) -> "Simulated":
        """The worst finalist by ``watts[rank]``, from sorted trials [trials, finalists]; and its interval.

        `variance` [finalists] is that of each one's mean, in square watts, where sites repeat their trials.
        """
        trials, unsure_w = len(watts), Z_95 * np.sqrt(variance)
        # Any finalist can push the lower limit too high, so they share its risk.
        low = quantile_ranks(trials, quantile, 0.025 / len(places_km))[0]
        _, middle, high = quantile_ranks(trials, quantile, 0.025)
        worst = int(watts[middle].argmax())
        return cls(
            places_km[worst],
            watts[:, worst],
            float(watts[middle, worst]),
            max(float((watts[low] - unsure_w).max()), 0.0) if low >= 0 else 0.0,
            float((watts[high] + unsure_w).max()) if high < trials else math.inf,
            searched,
            worst,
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
    areas: "tuple[AreaFindings, ...]" = ()  # under a rule: the area, or each part of a split
    geography: Geography | None = None

    @property
    def exact(self) -> bool:
        """Whether nothing was random, as with a move list under the rule `median`."""
        return len(self.worst.trials_w) == 1 and self.worst.low_w == self.worst.high_w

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
    return _simulated(world, beams, places, trials, rng, traced)[0]


def _simulated(
    world: World, beams: Array, places: Array, trials: int, rng: np.random.Generator, traced: PathSets | None
) -> tuple[Array, Array]:
    """The same; and [P] the variance of each place's mean, where sites repeat their trials."""
    total, variance = np.zeros((trials, len(places))), np.zeros(len(places))
    gain, azimuth, own = world.path_gain(places), world.azimuths(places), world.split(beams)
    counts = trials_per_site(gain.max(axis=1) * [power(each).sum() for each in own], trials)
    step = max(PASS_NUMBERS // max(len(places) * world.array.columns, world.array.antennas), 1)
    heard = np.flatnonzero(counts).tolist()
    with inner_progress(len(heard), "site", f"simulating {len(places):,} places") as bar:
        for site in heard:
            sender, count = Transmitter(world, site, own[site], azimuth[site], rng), counts[site]
            parts = [sender.trials(min(step, count - start), traced) for start in range(0, count, step)]
            watts, unsure = resampled(gain[site] * np.vstack(parts), trials, rng)
            total += watts
            variance += unsure
            bar.update(1)
    return total, variance


class LatticeSearch:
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
        places, count = len(self.places), SCREENING_TAIL.trials(quantile)
        while places > FINALISTS:
            self.heats.append((places, min(count, trials)))
            places, count = max(places // KEPT_SHARE, FINALISTS), count * KEPT_SHARE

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

    def run(self, beams: Array) -> Simulated:
        """``max_places quantile(watts)`` of beams [L, K]."""
        rng = np.random.default_rng([self.world.settings.seed, Stream.VERIFICATION])
        places, centres, stride = self.places, self.centres, self.stride
        half = self.world.settings.cell_size_km / 2
        for heat, (_, count) in enumerate(self.heats):
            level = np.concatenate(
                [
                    np.quantile(
                        simulate(self.world, beams, part, count, rng, self.traced), self.quantile, axis=0
                    )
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

        watts, variance = _simulated(self.world, beams, places, self.trials, rng, self.traced)
        return Simulated.of(np.sort(watts, axis=0), places, self.quantile, len(self.places), variance)
