"""`pzbf verify` for a protection area: a direct Monte Carlo simulation of a move list or of steered beams.

It checks a design at places of its own choosing, and with trials that the design has never seen.
"""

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

# Of all combinations of a place and a radar azimuth, this many with the highest mean interference get a short
# Monte Carlo simulation, which picks the few that get the full one.
SCREENED = 1000

# A function that draws a site's EIRP along some of its paths. It returns the Monte Carlo trials, with the
# shape [trials, paths], and a variance for each path. A weak site gets only a few distinct trials, which are
# repeated, and the variance is that of their mean.
DrawEirp = Callable[[int, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class AreaFindings:
    """What `pzbf verify` found in a protection area, or in one part of a split area."""

    worst: Simulated
    place: Array  # [2] The longitude and latitude of the place with most interference.
    azimuth_deg: float  # The radar receives most interference at the worst place when it points this way.
    shape: Any  # The area as a shapely geometry in km, or None if it consists only of protection points.
    on_air_km: Array  # [devices, 2] The positions, on the map, of the devices that transmit.
    mapped_km: Array  # [places, 2] The places at which the figure shows the interference.
    mapped_ratios: Array  # The mean interference-to-limit ratio at each place in the figure.
    # For each place drawn at random from the area, this says whether the interference exceeds the limit.
    # It is empty if only the protection points were checked.
    over: Array


class AreaCheck:
    """Checks the interference of the devices in the mask `on_air` against the limit of a protection area.

    The devices send `beams`, complex [links, antennas], or use their fixed antennas if there are none. Each
    place and radar azimuth is one constraint. Mean interference selects the constraints that look worst. If
    anything is random, a short simulation narrows these down, and `trials` new trials estimate the `quantile`
    of those that remain. `traced` gives ray-traced paths to use in place of the model of scatter.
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
        self.near, self.quantile, self.traced = near, quantile, traced
        self.radiation = None if beams is None else Radiation(near.world, beams)
        self.on_air = on_air & self.radiation.on_air if self.radiation else on_air
        self.random = bool(self.radiation) or near.by_trials
        self.trials = trials if self.random else 1
        self.rng = np.random.default_rng([near.world.settings.seed, Stream.VERIFICATION])

    def run(self, points: Array) -> AreaFindings:
        """Check the design's protection `points`, in degrees; and the whole area, with ``protect: cells``."""
        near, region, given = self.near, self.near.region, len(points)
        sample = None
        if near.world.settings.protect == "cells" and region.shape is not None:
            sample = Inspection(near, self._mean, self.on_air, self.rng).run()
            points = np.vstack([points, region.local.to_degrees(np.vstack(sample[:2]))])
        means = np.vstack([self._mean_ratios(part) for part in np.array_split(points, 1 + len(points) // 64)])
        random = np.arange(len(points))[given + len(sample.highest_km) :] if sample else np.zeros(0, int)
        constraints, over = self._screen(points, means, random)
        ratios, variance = self._trials(points, constraints, self.trials)
        point, azimuth = np.divmod(constraints, means.shape[1])
        places_km, searched = region.to_km(points), given + (sample.places if sample else 0)
        limit_w = dbm_to_w(near.world.settings.threshold_dbm)
        watts = limit_w * np.sort(ratios, axis=0)
        worst = Simulated.of(watts, places_km[point], self.quantile, searched, limit_w**2 * variance)
        if not self.random:
            worst = replace(worst, low_w=worst.level_w, high_w=worst.level_w)
        mapped_km, mapped = places_km, means.max(axis=1)
        if sample:
            mapped_km, mapped = np.vstack([sample.mapped_km, mapped_km]), np.r_[sample.mapped_ratios, mapped]
        place, on_air_km = points[point[worst.finalist]], near.world.site_km[self.on_air & near.taking_part]
        azimuth_deg = float(near.radar.azimuths_deg[azimuth[worst.finalist]])
        return AreaFindings(worst, place, azimuth_deg, region.shape, on_air_km, mapped_km, mapped, over)

    def _mean(self, pairs: Pairs) -> Exposure:
        """Each device's interference at each place, averaged over time, array errors and scatter."""
        exposure = self.radiation.exposure(self.near, pairs) if self.radiation else self.near.exposure(pairs)
        return replace(exposure, level=exposure.mean_level(), fading=None)

    def _mean_ratios(self, places: Array) -> Array:
        """The mean aggregate interference-to-limit ratio, with the shape [places, radar azimuths]."""
        exposure = self._mean(self.near.pairs(places, self.on_air))
        return exposure.sums(exposure.level)

    def _screen(self, places: Array, means: Array, random: Array) -> tuple[Array, Array]:
        """Pick the constraints that deserve the full simulation, by their means and then by a short one.

        `means` [places, radar azimuths] holds mean interference-to-limit ratios, and a constraint is an index
        into its flattened form. Also returns whether each of the places indexed by `random` is over the limit
        at the azimuth with the highest mean.
        """
        chosen = np.argsort(-means.ravel(), kind="stable")[:SCREENED]
        if not self.random:
            return chosen[:1], means[random].max(axis=1) > 1
        # By Markov's inequality, the quantile q can exceed the limit only if the mean exceeds 1 - q times it.
        over = means[random].max(axis=1) > 1 - self.quantile
        chosen = np.r_[chosen, random[over] * means.shape[1] + means[random[over]].argmax(axis=1)]
        count = min(SCREENING_TAIL.trials(self.quantile), self.trials)
        quantiles = np.quantile(self._trials(places, chosen, count)[0], self.quantile, axis=0)
        over[over] = quantiles[len(chosen) - over.sum() :] > 1
        chosen, first = np.unique(chosen, return_index=True)
        return chosen[np.argsort(-quantiles[first], kind="stable")[:FINALISTS]], over

    def _trials(self, places: Array, constraints: Array, count: int) -> tuple[Array, Array]:
        """Simulate the interference-to-limit ratio of some constraints, with the shape [count, constraints].

        A constraint is numbered ``place * number of radar azimuths + azimuth``. In a large network the weak
        sites reuse a few trials, so this also returns the variance that this adds to each constraint's mean.
        """
        near, radar, rng = self.near, self.near.radar, self.rng
        point, azimuth = np.divmod(constraints, len(radar.azimuths_deg))
        used, point = np.unique(point, return_inverse=True)
        unit, draw_eirp = self._senders(near.pairs(places[used], self.on_air), count)
        total, variance = np.zeros((count, len(constraints))), np.zeros(len(constraints))
        sites = unit.pairs_by_device()
        with inner_progress(len(sites), "site", "simulating") as bar:
            for site, paths in sites:
                factor, added = draw_eirp(site, paths)
                if unit.fading:
                    fading = unit.fading(paths, draw_deviates(rng, len(paths), count)).T
                    factor, added = factor * fading, added * fading.mean(axis=0) ** 2
                # Find the site's path to each constraint's place. Where it has none, the gain is set to zero.
                column = np.searchsorted(unit.point[paths], point).clip(max=len(paths) - 1)
                pair = paths[column]
                gain = radar.gain(unit.bearing_deg[pair], radar.azimuths_deg[azimuth]) * unit.level[pair]
                gain *= unit.point[pair] == point
                total += factor[:, column] * gain
                variance += added[column] * gain**2
                bar.update(1)
        return total, variance

    def _senders(self, pairs: Pairs, count: int) -> tuple[Exposure, DrawEirp]:
        """Split each path's interference into a fixed gain and a function that draws `count` trials of EIRP.

        A fixed antenna's EIRP is not random. It is then part of the gain, and the function returns ones.
        """
        world, radiation = self.near.world, self.radiation
        if not radiation:
            return self.near.exposure(pairs), lambda _, some: (np.ones((1, len(some))), np.zeros(len(some)))
        toward, strength = PathsToward.over(self.near, pairs), np.zeros(len(radiation.on_air))
        np.maximum.at(strength, pairs.device, toward.unit.level * radiation.site_power_w[pairs.device])
        counts = trials_per_site(strength, count)

        def draw_eirp(site: int, paths: Array) -> tuple[Array, Array]:
            sender = Transmitter(world, site, radiation.own[site], toward.azimuth[paths], self.rng)
            return resampled(sender.trials(counts[site], self.traced), count, self.rng)

        return toward.unit, draw_eirp
