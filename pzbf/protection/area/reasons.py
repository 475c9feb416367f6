"""Why each device moves or stays: its own level, its margin, and the place and azimuth that set that margin.

A margin is measured to the limit itself, and not to the reserve under it that a design may aim at. It counts
the protection points. Where the whole area is protected it also counts the worst places that the last search
found, and each device's own loudest place, which is seldom a point.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array, least_of_each
from pzbf.core.streams import Stream
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import Radiation
from pzbf.protection.area.single_device import DeviceLevels, Exposed, audible
from pzbf.solvers.movelist.exposure import Exposure, estimated_ratios
from pzbf.solvers.movelist.margins import tightest
from pzbf.solvers.movelist.radar import BACK_GAIN

NAMED = 5  # devices of the worst place
PLACES_AT_ONCE = 500
FAINT = 1e-3  # of the limit; a device that is nowhere louder is judged at the points alone
# At sea level a level changes slowly from place to place and a list is quick, so fewer places are tried.
FOUND_AT_SEA_LEVEL = 4
LOUDER = 1.12  # 0.5 dB; a device's own place counts if it is so much louder there than at any point


class Reasons(NamedTuple):
    """For M devices. One that is near no place has a level of 0 and an infinite factor."""

    level: Array  # [M] the most that it puts on a place by itself, over the limit
    factor: Array  # [M] on its power, at which the limit is just met; 0 if no power is low enough
    binding: Array  # [M, 3] the longitude, the latitude and the radar's azimuth at which that happens

    def joined(self, other: "Reasons") -> "Reasons":
        """Over the places of both."""
        binding = np.where((other.factor < self.factor)[:, None], other.binding, self.binding)
        return Reasons(np.maximum(self.level, other.level), np.minimum(self.factor, other.factor), binding)


class MainInterferers(NamedTuple):
    """The devices that give most of one place's load, at the radar's worst azimuth there."""

    azimuth_deg: float
    device: Array
    share: Array  # of the mean load


class DeviceChoice(NamedTuple):
    """The devices that are `on_air` [M]; and what each sends, or would send if it were."""

    near: Neighbourhood
    on_air: Array
    exposed: Exposed

    @classmethod
    def of_beams(cls, near: Neighbourhood, radiation: Radiation) -> "DeviceChoice":
        """A site with no beams would come back as a move list sees it, with its own antenna and EIRP."""

        def exposed(pairs: Pairs) -> Exposure:
            sent = radiation.exposure(near, pairs)
            level = np.where(radiation.on_air[pairs.device], sent.level, near.exposure(pairs).level)
            return replace(sent, level=level)

        return cls(near, radiation.on_air, exposed)

    def reasons(self, pairs: Pairs, loads: Array, found: Array, peak: float) -> Reasons:
        """Each device's, over all the places that count.

        pairs: of the points.
        loads: [P, A] those by which the design was judged there.
        found: [Q, 2] the search's worst places.
        peak: the highest load that was judged. No estimate of a load is taken to pass it.
        """
        near, exposure = self.near, self.exposed(pairs)
        reasons = self._at(pairs.points, exposure, loads)
        if near.world.settings.protect != "cells" or near.region.shape is None:
            return reasons
        found = found if near.masts.has_relief else found[:FOUND_AT_SEA_LEVEL]
        if len(found):
            there = self.exposed(near.pairs(found))
            reasons = reasons.joined(self._at(found, there, np.minimum(self._loads(there), peak)))
        inside = near.taking_part & near.region.holds(near.world.site_km)
        own = self._own_places(np.flatnonzero(near.taking_part & ~inside))
        reasons = self._with_places(reasons, own, pairs.points, self._behind(exposure), peak)
        # The radar may stand beside a device in the area.
        binding = np.where(inside[:, None], np.nan, reasons.binding)
        return Reasons(np.where(inside, np.inf, reasons.level), np.where(inside, 0, reasons.factor), binding)

    def main_interferers(self, place: Array) -> MainInterferers:
        exposure = self.exposed(self.near.pairs(place[None], self.on_air))
        azimuth_deg = exposure.radar.azimuths_deg[estimated_ratios(exposure).argmax()]
        given = exposure.mean_level() * exposure.radar.gain(exposure.bearing_deg, azimuth_deg)
        first = np.argsort(-given, kind="stable")[:NAMED]
        return MainInterferers(
            float(azimuth_deg), exposure.device[first], given[first] / max(given.sum(), 1e-300)
        )

    def _loads(self, exposure: Exposure) -> Array:
        return estimated_ratios(replace(exposure, level=exposure.level * self.on_air[exposure.device]))

    def _behind(self, exposure: Exposure) -> Array:
        """[P] what the devices on the air put on each place from behind the radar."""
        sent = exposure.level * self.on_air[exposure.device]
        return BACK_GAIN * np.bincount(exposure.point, sent, exposure.points)

    def _at(self, places: Array, exposure: Exposure, loads: Array) -> Reasons:
        count, rng = len(self.on_air), np.random.default_rng([self.near.world.settings.seed, Stream.REASONS])
        reasons = Reasons(np.zeros(count), np.full(count, np.inf), np.full((count, 3), np.nan))
        np.maximum.at(reasons.level, exposure.device, exposure.alone())
        pair, azimuth, factor = tightest(exposure, self.on_air, loads, rng)
        device, azimuth_deg = exposure.device[pair], exposure.radar.azimuths_deg[azimuth]
        reasons.factor[device] = np.maximum(factor, 0)
        reasons.binding[device] = np.column_stack([places[exposure.point[pair]], azimuth_deg])
        return reasons

    def _with_places(
        self, reasons: Reasons, alone: DeviceLevels, points: Array, behind: Array, peak: float
    ) -> Reasons:
        """Adds each device's loudest place, with the load there of those that can share the beam with it.

        What the other devices add from behind the radar is taken from the nearest of the `points`.
        """
        near = self.near
        level = np.maximum(reasons.level, alone.peak_of_each(len(self.on_air)))
        # However full such a place is, it leaves the room that the peak does.
        could_bind = (1 - peak) / alone.load + self.on_air[alone.device] < reasons.factor[alone.device]
        if (
            not near.masts.has_relief
        ):  # a point stands for the place, unless its margin would fail here even alone
            louder = alone.load > LOUDER * reasons.level[alone.device]
            could_bind &= louder | (alone.load * reasons.factor[alone.device] > 1)
        chosen = np.flatnonzero(could_bind & (alone.load > FAINT))
        heard, points_km = audible(np.flatnonzero(self.on_air), level, peak), near.region.to_km(points)
        for first in range(0, len(chosen), PLACES_AT_ONCE):
            batch = chosen[first : first + PLACES_AT_ONCE]
            places, places_km = alone.places[batch], near.region.to_km(alone.places[batch])
            devices = [
                np.union1d(near.beside(place_km, in_reach, device), [device])
                for place_km, in_reach, device in zip(
                    places_km, near.masts.in_reach(places, heard), alone.device[batch], strict=True
                )
            ]
            exposure = self.exposed(near.masts.pairs(places, devices))
            nearest = np.linalg.norm(places_km[:, None] - points_km, axis=2).argmin(axis=1)
            others = np.maximum(behind[nearest] - self._behind(exposure), 0)
            loads = np.minimum(self._loads(exposure) + others[:, None], peak)
            reasons = reasons.joined(self._at(places, exposure, loads))
        return reasons._replace(level=np.maximum(reasons.level, level))

    def _own_places(self, devices: Array) -> DeviceLevels:
        """The survey's loudest place for each of the devices [n], which stand outside the area."""
        near = self.near
        alone = _loudest_of_each(DeviceLevels.of(near.survey, self.exposed, devices))
        # A list needs no closer look at a device that a first look shows too loud, but its margin does.
        moved = ~self.on_air[alone.device]
        if near.survey.look_closer(alone.device[moved], alone.sector[moved], 1):
            alone = _loudest_of_each(DeviceLevels.of(near.survey, self.exposed, devices))
        return alone


def _loudest_of_each(alone: DeviceLevels) -> DeviceLevels:
    best = np.sort(least_of_each(alone.device, -alone.load))
    return alone.take(best[alone.load[best] > 0])
