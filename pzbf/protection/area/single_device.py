"""The interference that each device causes by itself, at the places of an area where its path loss is least.

Those places come from the survey, a search of the area from each mast that does not depend on the design.
This module applies a design's EIRP to them. A level is one device's interference divided by the limit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array, least_of_each
from pzbf.core.units import db_to_ratio
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.survey import Survey
from pzbf.solvers.movelist.exposure import Exposure

# The terrain in a sector of directions from a mast is searched more finely a first, second and third time if
# the device's interference there is within these many dB both of its highest interference in any direction
# and of the level that the caller is looking for. The coarse search can be 6 dB too low, and a finer one 2
# dB.
REFINE_WITHIN_DB = (10.0, 4.0, 2.0)
# A search for places above some interference level leaves out the weakest devices, as long as their peaks add
# up to at most this share of that level.
NEGLIGIBLE_SHARE = 0.1

# A function that gives the interference of one design for any pairs of a place and a device.
Exposed = Callable[[Pairs], Exposure]


class DeviceLevels(NamedTuple):
    """N places, each found for one device, with the interference that this device alone causes there."""

    places: Array  # [N, 2] The longitude and latitude of each place.
    device: Array  # [N] The index of the device for which the place was found.
    sector: Array  # [N] The 5-degree sector of directions in which the place lies, seen from the device.
    level: Array  # [N] The device's interference-to-limit ratio there, at the radar's worst azimuth.

    @classmethod
    def of(cls, survey: Survey, exposed: Exposed, devices: Array) -> "DeviceLevels":
        """Evaluate a design, `exposed`, at every place that the survey has found for the `devices`."""
        pairs, sector = survey.pairs(devices)
        return cls(pairs.points, pairs.device, sector, exposed(pairs).alone())

    def take(self, which: Array) -> "DeviceLevels":
        return DeviceLevels(*(field[which] for field in self))

    def peak_of_each(self, devices: int) -> Array:
        """Each device's highest interference-to-limit ratio, in an array of length `devices`; 0 if none."""
        peaks = np.zeros(devices)
        np.maximum.at(peaks, self.device, self.level)
        return peaks

    def at_peaks(self) -> "DeviceLevels":
        """Keep only the place where each device interferes most, and drop devices that cause none."""
        best = np.sort(least_of_each(self.device, -self.level))
        return self.take(best[self.level[best] > 0])


def peaks_in_whole_area(near: Neighbourhood, exposed: Exposed, devices: Array) -> Array:
    """For one part of a split area, each device's highest interference-to-limit ratio in the whole area.

    All parts share the search of the whole area, so a device that is weak everywhere need not be searched
    again for each part. The result has an entry for every device, and only those of `devices` are computed.
    It is infinite, meaning unknown, for a device inside the area; and for all devices if the area is not
    split or the ground is at sea level.
    """
    if not (near.whole and near.masts.has_relief):
        return np.full(len(near.inside), np.inf)
    outside = devices[~near.whole.inside[devices]]
    peaks = DeviceLevels.of(near.whole.survey, exposed, outside).peak_of_each(len(near.inside))
    return np.where(near.whole.inside, np.inf, peaks)


def refined_levels(
    survey: Survey, exposed: Exposed, levels: DeviceLevels, target: float, looks: int, settled: float = np.inf
) -> DeviceLevels:
    """Search the terrain more finely in each direction where a device could come near the level `target`.

    Returns `levels` again, with the places that the finer searches found. A direction gets up to `looks` of
    those searches. A device that already exceeds `settled` somewhere gets none, since it must leave the
    channel whatever they find. Both `target` and `settled` are interference-to-limit ratios.
    """
    devices = np.unique(levels.device)
    while True:
        peaks = levels.peak_of_each(len(survey.masts.of_device))[levels.device]
        threshold = np.where(peaks > settled, np.inf, np.maximum(peaks, target))
        for look, within_db in enumerate(REFINE_WITHIN_DB[:looks], 1):
            due = levels.level * db_to_ratio(within_db) > threshold
            if survey.look_closer(levels.device[due], levels.sector[due], look):
                break
        else:
            return levels
        levels = DeviceLevels.of(survey, exposed, devices)


def significant(devices: Array, peaks: Array, target: float) -> Array:
    """The `devices` without the weakest ones, whose peaks add up to a tenth of `target` at most.

    `peaks` holds every device's highest interference-to-limit ratio, and `target` is the ratio that the
    caller is searching for.
    """
    order = devices[np.argsort(peaks[devices], kind="stable")]
    return np.sort(order[peaks[order].cumsum() > NEGLIGIBLE_SHARE * target])
