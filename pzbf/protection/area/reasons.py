"""Explains why each device moves or stays: its interference alone, its margin, and the binding constraint.

A device's margin is the factor on its power at which the aggregate interference just meets the limit, with
all other devices as they are. It is measured to the limit itself, and not to the lower level that a design
may aim at. The margin covers the protection points. If the whole area is protected, it also covers the worst
places that the last search found, and the place where the device itself interferes most.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.streams import Stream
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import Radiation
from pzbf.protection.area.single_device import DeviceLevels, Exposed, significant
from pzbf.solvers.movelist.exposure import Exposure, estimated_ratios
from pzbf.solvers.movelist.margins import tightest
from pzbf.solvers.movelist.radar import BACK_GAIN

NAMED = 5  # A result names this many of the devices that interfere most at the worst place.
PLACES_AT_ONCE = 500  # Margins are computed for batches of this many places, to bound the memory.
# If a device's interference is nowhere above this share of the limit, the place where it peaks is ignored
# when its margin is computed.
FAINT = 1e-3
# At sea level, margins count only this many of the worst places that the search found. Interference changes
# slowly from place to place there, and more places would take longer than making the move list did.
FOUND_AT_SEA_LEVEL = 4
# At sea level, the place where a device interferes most is evaluated separately if the device is stronger
# there than at any place evaluated before by this factor, which is 0.5 dB.
STRONGER = 1.12


class Reasons(NamedTuple):
    """The margin of each of M devices, with what explains it.

    Attributes:
        level: [M] The highest interference-to-limit ratio that the device causes by itself, at any place.
            It is 0 for a device that is too far away to count anywhere, and infinite for one inside an area
            that is protected as a whole.
        factor: [M] The factor on the device's power at which the limit is just met. It is 0 if no power is
            low enough, and infinite for a device that counts nowhere.
        binding: [M, 3] The longitude, latitude and radar azimuth of the constraint that sets the factor.
    """

    level: Array
    factor: Array
    binding: Array

    def joined(self, other: "Reasons") -> "Reasons":
        """Combine the margins found at two sets of places, keeping the tighter one for each device."""
        binding = np.where((other.factor < self.factor)[:, None], other.binding, self.binding)
        return Reasons(np.maximum(self.level, other.level), np.minimum(self.factor, other.factor), binding)


class MainInterferers(NamedTuple):
    """The few devices that cause most of the interference at one place, at the radar's worst azimuth."""

    azimuth_deg: float
    device: Array
    share: Array  # Each of these devices causes this share of the mean aggregate interference.


class DeviceChoice(NamedTuple):
    """A design to explain: a mask of the devices on the air, and the interference of any device.

    For a device that is off the air, `exposed` gives the interference that it would cause if it came back.
    """

    near: Neighbourhood
    on_air: Array
    exposed: Exposed

    @classmethod
    def of_beams(cls, near: Neighbourhood, radiation: Radiation) -> "DeviceChoice":
        """A design of steered beams. A silent site would come back with its listed antenna and EIRP."""

        def exposed(pairs: Pairs) -> Exposure:
            sent = radiation.exposure(near, pairs)
            level = np.where(radiation.on_air[pairs.device], sent.level, near.exposure(pairs).level)
            return replace(sent, level=level)

        return cls(near, radiation.on_air, exposed)

    def reasons(self, pairs: Pairs, ratios: Array, found: Array, peak: float) -> Reasons:
        """Compute every device's margin.

        pairs: The paths from the devices to the protection points.
        ratios: [points, radar azimuths] The interference-to-limit ratios on which the design was accepted.
        found: [places, 2] The longitudes and latitudes of the worst places that the search found.
        peak: The design's highest ratio anywhere. Estimates at further places are capped at it.
        """
        near, exposure = self.near, self.exposed(pairs)
        reasons = self._at(pairs.points, exposure, ratios)
        if near.world.settings.protect != "cells" or near.region.shape is None:
            return reasons
        found = found if near.masts.has_relief else found[:FOUND_AT_SEA_LEVEL]
        if len(found):
            there = self.exposed(near.pairs(found))
            reasons = reasons.joined(self._at(found, there, np.minimum(self._ratios(there), peak)))
        inside = near.taking_part & near.region.holds(near.world.site_km)
        peaks = self._device_peaks(np.flatnonzero(near.taking_part & ~inside))
        reasons = self._with_peaks(reasons, peaks, pairs.points, self._back_lobe(exposure), peak)
        # The radar could stand right beside a device inside the area, so no power is low enough for it.
        binding = np.where(inside[:, None], np.nan, reasons.binding)
        return Reasons(np.where(inside, np.inf, reasons.level), np.where(inside, 0, reasons.factor), binding)

    def main_interferers(self, place: Array) -> MainInterferers:
        """The devices on the air that interfere most at one longitude and latitude, the strongest first."""
        exposure = self.exposed(self.near.pairs(place[None], self.on_air))
        azimuth_deg = float(exposure.radar.azimuths_deg[estimated_ratios(exposure).argmax()])
        received = exposure.mean_level() * exposure.radar.gain(exposure.bearing_deg, np.array(azimuth_deg))
        top = np.argsort(-received, kind="stable")[:NAMED]
        return MainInterferers(azimuth_deg, exposure.device[top], received[top] / max(received.sum(), 1e-300))

    def _ratios(self, exposure: Exposure) -> Array:
        """Estimate the interference-to-limit ratio of the devices on the air, [places, radar azimuths]."""
        return estimated_ratios(replace(exposure, level=exposure.level * self.on_air[exposure.device]))

    def _back_lobe(self, exposure: Exposure) -> Array:
        """Each place's interference-to-limit ratio if no device on the air were in the radar's main beam."""
        sent = exposure.level * self.on_air[exposure.device]
        return BACK_GAIN * np.bincount(exposure.point, sent, exposure.points)

    def _at(self, places: Array, exposure: Exposure, ratios: Array) -> Reasons:
        """Each device's margin if only `places` were protected.

        `ratios` [places, radar azimuths] are the design's interference-to-limit ratios there.
        """
        count, rng = len(self.on_air), np.random.default_rng([self.near.world.settings.seed, Stream.REASONS])
        reasons = Reasons(np.zeros(count), np.full(count, np.inf), np.full((count, 3), np.nan))
        np.maximum.at(reasons.level, exposure.device, exposure.alone())
        pair, azimuth, factor = tightest(exposure, self.on_air, ratios, rng)
        device, azimuth_deg = exposure.device[pair], exposure.radar.azimuths_deg[azimuth]
        reasons.factor[device] = np.maximum(factor, 0)
        reasons.binding[device] = np.column_stack([places[exposure.point[pair]], azimuth_deg])
        return reasons

    def _with_peaks(
        self, reasons: Reasons, peaks: DeviceLevels, points: Array, back_lobe: Array, peak: float
    ) -> Reasons:
        """Tighten the margins by the place where each device interferes most, which `peaks` gives.

        To save time, paths to such a place are computed only from devices that can be in the radar's main
        beam together with that device. What the others add through the back lobe is taken from the nearest
        of the protection `points`, at which it is `back_lobe`. No ratio is taken to exceed `peak`.
        """
        near, masts = self.near, self.near.masts
        level = np.maximum(reasons.level, peaks.peak_of_each(len(self.on_air)))
        # No place has an interference-to-limit ratio above `peak`, so any place can take 1 - peak more. If
        # that much already allows a device more power than its present margin does, the place where it
        # interferes most cannot tighten the margin, and need not be evaluated.
        could_bind = (1 - peak) / peaks.level + self.on_air[peaks.device] < reasons.factor[peaks.device]
        if not masts.has_relief:
            # At sea level, a device's peak is evaluated only if the device is clearly stronger there than at
            # any place so far, or if it alone would break the limit there with its power raised by its
            # margin.
            stronger = peaks.level > STRONGER * reasons.level[peaks.device]
            could_bind &= stronger | (peaks.level * reasons.factor[peaks.device] > 1)
        chosen = np.flatnonzero(could_bind & (peaks.level > FAINT))
        counted, points_km = significant(np.flatnonzero(self.on_air), level, peak), near.region.to_km(points)
        for first in range(0, len(chosen), PLACES_AT_ONCE):
            places, device, _, _ = peaks.take(chosen[first : first + PLACES_AT_ONCE])
            places_km = near.region.to_km(places)
            sharing = map(near.sharing_beam, places_km, masts.in_reach(places, counted), device)
            exposure = self.exposed(masts.pairs(places, list(map(np.union1d, sharing, device[:, None]))))
            nearest = np.linalg.norm(places_km[:, None] - points_km, axis=2).argmin(axis=1)
            others = np.maximum(back_lobe[nearest] - self._back_lobe(exposure), 0)
            ratios = np.minimum(self._ratios(exposure) + others[:, None], peak)
            reasons = reasons.joined(self._at(places, exposure, ratios))
        return reasons._replace(level=np.maximum(reasons.level, level))

    def _device_peaks(self, devices: Array) -> DeviceLevels:
        """The place of the area where each of the `devices`, which stand outside it, interferes most."""
        survey = self.near.survey
        peaks = DeviceLevels.of(survey, self.exposed, devices).at_peaks()
        # A coarse search of the terrain is enough to decide that a strong device moves. Its margin needs the
        # height of the peak as well, so the terrain in that direction is now searched more finely.
        moved = ~self.on_air[peaks.device]
        if survey.look_closer(peaks.device[moved], peaks.sector[moved], 1):
            peaks = DeviceLevels.of(survey, self.exposed, devices).at_peaks()
        return peaks
