"""The Monte Carlo simulation with which `pzbf verify` checks a design for a zone of square cells.

It draws every error at every site and adds up the power that arrives. It takes the geometry and the path
gains from the network's model, but shares no covariances, trials or search with the code that made the
design. A mistake in that code therefore cannot hide here as well.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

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

FINALISTS = 16  # The search for the worst place ends with this many candidates, which get the most trials.
# Each stage of the search for the worst place divides the number of candidate places by this factor, and
# multiplies the number of Monte Carlo trials by it.
STAGE_FACTOR = 4
# The search starts on a lattice that samples each ripple of the antenna patterns this many times, but that
# has at most MAX_STEPS steps along a cell's side.
SAMPLES_PER_RIPPLE, MAX_STEPS = 6, 64
BATCH_SIZE = 100_000  # Trials are simulated in batches whose arrays have about this many entries.
ROUNDING = 1e-9  # An interference that exceeds the limit by less than this fraction counts as meeting it.
AROUND = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)])


@dataclass(frozen=True)
class Simulated:
    """The place with the highest simulated quantile of the interference. Levels are in watts."""

    place_km: Array
    trials_w: Array  # The interference at the worst place in each Monte Carlo trial, in rising order.
    level_w: float  # The estimated quantile of the interference at the worst place.
    # The two ends of a 95% confidence interval for the highest quantile of the interference among the
    # search's final candidate places.
    low_w: float
    high_w: float
    places: int  # The search for the worst place began with this many candidate places.
    finalist: int  # The worst place's index among the search's final candidates.

    @classmethod
    def of(cls, watts: Array, places_km: Array, quantile: float, places: int, variance: Array) -> "Simulated":
        """Pick the worst of a search's final candidates `places_km`. `places` counts all that it began with.

        watts: [trials, candidates] the interference, sorted along the trials.
        variance: [candidates] the variance of each mean, in square watts, that comes from simulating weak
            sites in only some of the trials. It widens the confidence interval.
        """
        trials, error_w = len(watts), Z_95 * np.sqrt(variance)
        # The highest of several lower confidence limits is wrong if any one of them is. The candidates
        # therefore share the 2.5% risk, by Bonferroni's inequality.
        low = quantile_ranks(trials, quantile, 0.025 / len(places_km))[0]
        _, middle, high = quantile_ranks(trials, quantile, 0.025)
        low_w = max(float((watts[low] - error_w).max()), 0.0) if low >= 0 else 0.0
        high_w = float((watts[high] + error_w).max()) if high < trials else math.inf
        worst, level_w = int(watts[middle].argmax()), float(watts[middle].max())
        return cls(places_km[worst], watts[:, worst], level_w, low_w, high_w, places, worst)


@dataclass(frozen=True)
class Verdict:
    """What `pzbf verify` found for one row of a stored result: its worst place, and the conditions used."""

    worst: Simulated
    quantile: float
    # The settings under which the design was simulated. They include any that the user changed for the check.
    settings: Settings
    experiment: str
    row: int
    changes: dict[str, Any]  # The settings that the user changed for the check, with their new values.
    # Whether the simulated beams are the stored result's own. A result that did not keep its beams is
    # designed again, and this is false if the new design differs from the stored one.
    same_design: bool
    # The user's ray-traced paths, if they replaced the model of scatter and reflections.
    traced: PathSets | None = None
    # For a real protection area, this holds the findings for the whole area or for each of its parts.
    areas: "tuple[AreaFindings, ...]" = ()
    geography: Geography | None = None

    @property
    def exact(self) -> bool:
        """Whether the result has no sampling error, as for a move list that is judged on median losses."""
        return len(self.worst.trials_w) == 1 and self.worst.low_w == self.worst.high_w

    @property
    def word(self) -> str:
        """The verdict: "holds" or "broken" if the whole confidence interval is under or over the limit.

        If the interval includes the limit, the verdict is "undecided".
        """
        limit_w = dbm_to_w(self.settings.threshold_dbm) * (1 + ROUNDING)
        if self.worst.low_w > limit_w:
            return "broken"
        return "holds" if self.worst.high_w <= limit_w else "undecided"


def simulate(
    world: World, beams: Array, places: Array, trials: int, rng: Generator, traced: PathSets | None = None
) -> Array:
    """Monte Carlo trials of the interference in watts at `places` [P, 2] in km, as [trials, P].

    `beams` [links, antennas] are in square-root watts. If ray-traced paths are given as `traced`, they
    replace the scatter or the model of a city.
    """
    return _simulate_with_variance(world, beams, places, trials, rng, traced)[0]


def _simulate_with_variance(
    world: World, beams: Array, places: Array, trials: int, rng: Generator, traced: PathSets | None
) -> tuple[Array, Array]:
    """Monte Carlo trials of the interference in watts, as [trials, places], and a variance for each place.

    The weak sites of a large network are simulated in only some of the trials. The second result is the
    variance that this adds to each place's mean.
    """
    total, variance = np.zeros((trials, len(places))), np.zeros(len(places))
    gain, azimuth, site_beams = world.path_gain(places), world.azimuths(places), world.split(beams)
    counts = trials_per_site(gain.max(axis=1) * [power(each).sum() for each in site_beams], trials)
    step = max(BATCH_SIZE // max(len(places) * world.array.columns, world.array.antennas), 1)
    sites = np.flatnonzero(counts).tolist()
    with inner_progress(len(sites), "site", f"simulating {len(places):,} places") as bar:
        for site in sites:
            sender, count = Transmitter(world, site, site_beams[site], azimuth[site], rng), counts[site]
            parts = [sender.trials(min(step, count - done), traced) for done in range(0, count, step)]
            watts, site_variance = resampled(gain[site] * np.vstack(parts), trials, rng)
            total += watts
            variance += site_variance
            bar.update(1)
    return total, variance


def worst_in_cells(
    world: World, beams: Array, zone: Array, quantile: float, trials: int, traced: PathSets | None
) -> Simulated:
    """Find the place in a zone where `beams` [links, antennas] cause the highest quantile of interference.

    `zone` is a mask of the square cells. The search starts with few trials at many places, and each stage
    keeps the worst places and gives them more. The final `trials` are new ones, so the choice of candidates
    does not bias the reported level.
    """
    rng = np.random.default_rng([world.settings.seed, Stream.VERIFICATION])
    half = world.settings.cell_size_km / 2
    places, centres, step = _first_candidates(world, world.cell_km[zone])
    searched, count = len(places), min(SCREENING_TAIL.trials(quantile), trials)
    while len(places) > FINALISTS:
        parts = np.array_split(places, 1 + len(places) * count // 4_000_000)
        batches = (simulate(world, beams, part, count, rng, traced) for part in parts)
        level = np.concatenate([np.quantile(watts, quantile, axis=0) for watts in batches])
        worst = np.argsort(-level)[: max(len(places) // STAGE_FACTOR, FINALISTS)]
        places, centres, step = places[worst], centres[worst], step[worst]
        count = min(count * STAGE_FACTOR, trials)
        # The true peak may lie between the lattice's nodes. The last few candidates are therefore replaced by
        # places around the worst one, at half its step.
        if step[0]:
            step[0] /= 2
            last = slice(-len(AROUND), None)
            places[last] = np.clip(places[0] + step[0] * AROUND, centres[0] - half, centres[0] + half)
            centres[last], step[last] = centres[0], step[0]
    watts, variance = _simulate_with_variance(world, beams, places, trials, rng, traced)
    return Simulated.of(np.sort(watts, axis=0), places, quantile, searched, variance)


def _first_candidates(world: World, centres: Array) -> tuple[Array, Array, Array]:
    """The places [P, 2] at which the search starts, their cells' centres [P, 2], and their steps [P], in km.

    If whole cells are protected, the places form a lattice in each cell. Otherwise they are the `centres`.
    """
    if world.settings.protect != "cells":
        return centres, centres, np.zeros(len(centres))
    array, size = world.array, world.settings.cell_size_km
    nearest = np.maximum(world.offsets(centres)[2].min(axis=0) - size, size / MAX_STEPS)
    wanted = SAMPLES_PER_RIPPLE * (array.width * array.spacing + 1) * size / nearest
    steps = np.clip(np.ceil(wanted), 2, MAX_STEPS).astype(int)
    grids = [np.mgrid[: n + 1, : n + 1].reshape(2, -1).T / n - 0.5 for n in steps]
    cell = np.repeat(np.arange(len(steps)), (steps + 1) ** 2)
    places = centres[cell] + size * np.vstack(grids)
    _, first = np.unique(np.rint(places / size * 1e6), axis=0, return_index=True)
    return places[first], centres[cell[first]], size / steps[cell[first]]
