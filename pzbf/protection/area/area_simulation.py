"""`pzbf verify` under a rule: the plain simulation of a move list or of beams, at the places of an area."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.progress import inner_progress
from pzbf.core.streams import Stream
from pzbf.core.units import dbm_to_w
from pzbf.protection.area.inspection import Inspection
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import PathsToward, Radiation
from pzbf.protection.field.field_simulation import FINALISTS, Simulated
from pzbf.protection.field.reflections import PathSets
from pzbf.protection.field.transmitter import Transmitter
from pzbf.protection.field.trial_budget import SCREENING_TAIL, resampled, trials_per_site
from pzbf.solvers.movelist.exposure import Exposure, draw_deviates

ENTRANTS = 1000  # rows in the heat: those with the highest means


@dataclass(frozen=True)
class AreaFindings:
    """What is found in an area, or in one part of it. Places are in km, and loads are shares of the limit."""

    worst: Simulated
    place: Array  # [2] the longitude and latitude of the worst place
    azimuth_deg: float  # of the radar there
    shape: Any  # None if the area has no surface
    on_air_km: Array  # [D, 2]
    mapped_km: Array  # [N, 2]
    mapped_loads: Array  # [N] means, at the radar's worst azimuth
    over: Array  # whether each place of the random sample is over the limit; empty if only points are judged


class AreaCheck:
    """Of the devices `on_air` [M], which send `beams` [L, K], or with none use their own antennas.

    Mean loads choose the places and the radar's azimuths, which are called rows. If anything is random, a
    heat of trials narrows those down, and new trials judge the finalists.
    """

    def __init__(
        self,
        near: Neighbourhood,
        on_air: Array,
        quantile: float,
        trials: int,
        beams: Array | None = None,
        traced: PathSets | None = None,
    ) -> None:
        self.near, self.on_air, self.quantile, self.traced = near, on_air, quantile, traced
        self.radiation = None if beams is None else Radiation(near.world, beams)
        if self.radiation:
            self.on_air = on_air & self.radiation.on_air
        self.random = bool(self.radiation) or near.by_trials
        self.trials = trials if self.random else 1
        self.rng = np.random.default_rng([near.world.settings.seed, Stream.VERIFICATION])

    def run(self, points: Array) -> AreaFindings:
        """At the design's own `points` [P, 2], in degrees; with ``protect: cells``, all over the area too."""
        near, region, own = self.near, self.near.region, len(points)
        sample = None
        if near.world.settings.protect == "cells" and region.shape is not None:
            sample = Inspection(near, self._mean, self.on_air, self.rng).run()
            points = np.vstack([points, region.local.to_degrees(np.vstack(sample[:2]))])
        means = np.vstack([self._mean_loads(part) for part in np.array_split(points, 1 + len(points) // 64)])
        random = np.arange(len(points))[own + len(sample.highest_km) :] if sample else np.zeros(0, int)
        rows, over = self._heat(points, means, random)
        loads, variance = self._trials(points, rows, self.trials)
        limit_w, (point, azimuth) = (
            dbm_to_w(near.world.settings.threshold_dbm),
            np.divmod(rows, means.shape[1]),
        )
        places_km, searched = region.to_km(points), own + (sample.places if sample else 0)
        worst = Simulated.of(
            limit_w * np.sort(loads, axis=0), places_km[point], self.quantile, searched, limit_w**2 * variance
        )
        if not self.random:
            worst = replace(worst, low_w=worst.level_w, high_w=worst.level_w)
        mapped_km, mapped = places_km, means.max(axis=1)
        if sample:
            mapped_km, mapped = np.vstack([sample.mapped_km, mapped_km]), np.r_[sample.mapped_ratios, mapped]
        return AreaFindings(
            worst,
            points[point[worst.finalist]],
            float(near.radar.azimuths_deg[azimuth[worst.finalist]]),
            region.shape,
            near.world.site_km[self.on_air & near.taking_part],
            mapped_km,
            mapped,
            over,
        )

    def _mean(self, pairs: Pairs) -> Exposure:
        """The pairs' levels, on average over time and over the errors of the field."""
        seen = self.radiation.exposure(self.near, pairs) if self.radiation else self.near.exposure(pairs)
        return replace(seen, level=seen.mean_level(), fading=None)

    def _mean_loads(self, places: Array) -> Array:
        seen = self._mean(self.near.pairs(places, self.on_air))
        return seen.sums(seen.level)

    def _heat(self, places: Array, means: Array, random: Array) -> tuple[Array, Array]:
        """The finalists' rows; and whether each of the `random` places is over the limit, at its worst row.

        A row is ``place * A + azimuth``, as in `means` [P, A].
        """
        rows = np.argsort(-means.ravel(), kind="stable")[:ENTRANTS]
        if not self.random:
            return rows[:1], means[random].max(axis=1) > 1
        # By Markov's inequality, no other place has its quantile over the limit.
        over = means[random].max(axis=1) > 1 - self.quantile
        rows = np.r_[rows, random[over] * means.shape[1] + means[random[over]].argmax(axis=1)]
        count = min(SCREENING_TAIL.trials(self.quantile), self.trials)
        levels = np.quantile(self._trials(places, rows, count)[0], self.quantile, axis=0)
        over[over] = levels[len(rows) - over.sum() :] > 1
        rows, first = np.unique(rows, return_index=True)
        return rows[np.argsort(-levels[first], kind="stable")[:FINALISTS]], over

    def _trials(self, places: Array, rows: Array, count: int) -> tuple[Array, Array]:
        """[count, R] the loads of rows; and [R] the variance of their means, where sites repeat trials."""
        near, radar, rng = self.near, self.near.radar, self.rng
        point, azimuth = np.divmod(rows, len(radar.azimuths_deg))
        used, point = np.unique(point, return_inverse=True)
        pairs = near.pairs(places[used], self.on_air)
        unit, sent = self._senders(pairs, count)
        total, variance = np.zeros((count, len(rows))), np.zeros(len(rows))
        order = np.argsort(unit.device, kind="stable")
        sites, first = np.unique(unit.device[order], return_index=True)
        with inner_progress(len(sites), "site", "simulating") as bar:
            for site, own in zip(sites.tolist(), np.split(order, first[1:]), strict=False):
                factor, unsure = sent(site, own)
                if unit.fading:
                    fading = unit.fading(own, draw_deviates(rng, len(own), count)).T
                    factor, unsure = factor * fading, unsure * fading.mean(axis=0) ** 2
                column = np.searchsorted(unit.point[own], point).clip(max=len(own) - 1)
                pair = own[column]
                gain = radar.gain(unit.bearing_deg[pair], radar.azimuths_deg[azimuth]) * unit.level[pair]
                gain *= unit.point[pair] == point
                total += factor[:, column] * gain
                variance += unsure[column] * gain**2
                bar.update(1)
        return total, variance

    def _senders(
        self, pairs: Pairs, count: int
    ) -> tuple[Exposure, Callable[[int, Array], tuple[Array, Array]]]:
        """The pairs' levels; and a function from a site and its pairs to the trials of its EIRP."""
        world, radiation = self.near.world, self.radiation
        if not radiation:
            return self.near.exposure(pairs), lambda _, own: (np.ones((1, len(own))), np.zeros(len(own)))
        toward, loudness = PathsToward.over(self.near, pairs), np.zeros(len(radiation.on_air))
        np.maximum.at(loudness, pairs.device, toward.unit.level * radiation.site_power_w[pairs.device])
        counts = trials_per_site(loudness, count)

        def sent(site: int, own: Array) -> tuple[Array, Array]:
            sender = Transmitter(world, site, radiation.own[site], toward.azimuth[own], self.rng)
            return resampled(sender.trials(counts[site], self.traced), count, self.rng)

        return toward.unit, sent
