"""What each device of a design puts on an area by itself, at the places of the survey."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.units import db_to_ratio
from pzbf.protection.area.masts import Pairs
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.survey import Survey
from pzbf.solvers.movelist.exposure import Exposure

# A direction gets its first, second and third closer look if it is within so many dB of both the load that
# matters and the device's own loudest direction. A first look can be 6 dB too low, and a closer one 2 dB.
REFINE_WITHIN_DB = (10.0, 4.0, 2.0)
QUIET = 0.1  # of the load that matters; the quietest devices cannot reach this even all together

Exposed = Callable[[Pairs], Exposure]  # the levels that a design gives to pairs of a place and a device


class DeviceLevels(NamedTuple):
    """N places of the survey, each with the load that its own device puts on it."""

    places: Array  # [N, 2] longitude and latitude
    device: Array
    sector: Array
    load: Array

    @classmethod
    def of(cls, survey: Survey, exposed: Exposed, devices: Array) -> "DeviceLevels":
        pairs, sector = survey.pairs(devices)
        return cls(pairs.points, pairs.device, sector, exposed(pairs).alone())

    def take(self, which: Array) -> "DeviceLevels":
        return DeviceLevels(*(field[which] for field in self))

    def peak_of_each(self, devices: int) -> Array:
        """[devices] each one's highest load."""
        loudest = np.zeros(devices)
        np.maximum.at(loudest, self.device, self.load)
        return loudest


def peaks_in_whole_area(near: Neighbourhood, exposed: Exposed, devices: Array) -> Array:
    """[M] for a part over rasters, the most that each of the `devices` [n] puts on the whole area by itself.

    The parts share that survey, and need their own only for the devices that it leaves in doubt. The load is
    infinite where nothing is known.
    """
    if not (near.whole and near.masts.has_relief):
        return np.full(len(near.inside), np.inf)
    outside = devices[~near.whole.inside[devices]]
    loudest = DeviceLevels.of(near.whole.survey, exposed, outside).peak_of_each(len(near.inside))
    return np.where(near.whole.inside, np.inf, loudest)


def refined_levels(
    survey: Survey, exposed: Exposed, alone: DeviceLevels, matters: float, looks: int, settled: float = np.inf
) -> DeviceLevels:
    """`alone`, after up to `looks` closer looks in each direction that could come near the load `matters`.

    A device that is already louder than `settled` somewhere gets none.
    """
    devices = np.unique(alone.device)
    while True:
        loudest = alone.peak_of_each(len(survey.masts.of_device))[alone.device]
        bar = np.where(loudest > settled, np.inf, np.maximum(loudest, matters))
        for look, within_db in enumerate(REFINE_WITHIN_DB[:looks], 1):
            due = alone.load * db_to_ratio(within_db) > bar
            if survey.look_closer(alone.device[due], alone.sector[due], look):
                break
        else:
            return alone
        alone = DeviceLevels.of(survey, exposed, devices)


def audible(devices: Array, loudest: Array, matters: float) -> Array:
    """`devices` [n] without the quietest, whose `loudest` [M] loads add up to ``QUIET * matters`` at most."""
    order = devices[np.argsort(loudest[devices], kind="stable")]
    return np.sort(order[loudest[order].cumsum() > QUIET * matters])
