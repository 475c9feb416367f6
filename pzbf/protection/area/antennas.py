"""The pattern of a device with a fixed antenna: WInnForum's formula, or a vendor's measured pattern."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.area.masts import Masts, Pairs
from pzbf.world.terrain.geodesics import EARTH_KM
from pzbf.world.world import World

FRONT_TO_BACK_DB = 20.0  # WInnForum's formula puts no direction further than this below the antenna's peak.
# The effective radius of the earth, over which radio rays in a standard atmosphere are straight lines.
RADIO_EARTH_M = 4 / 3 * 1e3 * EARTH_KM


def antenna_loss_db(world: World, device: Array, azimuth_deg: Array, elevation_deg: Array) -> Array:
    """How far a device's antenna gain is below its peak, in dB, for each of N devices and directions.

    WInnForum's formula is ``min(12 (angle off boresight / beamwidth)^2, 20)``, and an omnidirectional antenna
    loses nothing. A device with a vendor's pattern gets that pattern's least loss at any elevation between
    the horizon and `elevation_deg`, which errs on the radar's side. Azimuths are clockwise from true north.
    """
    study, downtilt_deg = world.geography.area_study, world.geography.downtilt_deg
    assert study
    off = (azimuth_deg - study.boresight_deg[device] + 180) % 360 - 180
    loss_db = np.nan_to_num(np.minimum(12 * (off / study.beamwidth_deg[device]) ** 2, FRONT_TO_BACK_DB))
    if study.patterns:
        kind = study.patterns.of_device[device]
        tilt_deg = np.nan_to_num(downtilt_deg[device], nan=world.settings.downtilt_deg)
        for number in np.unique(kind[kind >= 0]).tolist():
            alike, pattern = kind == number, study.patterns.patterns[number]
            loss_db[alike] = pattern.least_loss_db(off[alike], elevation_deg[alike], tilt_deg[alike])
    return loss_db


def loss_toward_places_db(world: World, masts: Masts, pairs: Pairs) -> Array:
    """For each pair of a device and a place, the dB by which the antenna's gain there is below its peak."""
    study = world.geography.area_study
    needs_elevation = study and study.patterns and len(pairs.device)
    elevation_deg = _elevation_deg(masts, pairs) if needs_elevation else np.zeros(len(pairs.device))
    return antenna_loss_db(world, pairs.device, pairs.azimuth_deg, elevation_deg)


def _elevation_deg(masts: Masts, pairs: Pairs) -> Array:
    """For each pair of a device and a place, the elevation at which the direct ray to the radar leaves.

    It is ``atan(rise / d) - d / (2 R)``, where d is the distance and R the earth's effective radius. Beyond
    the radio horizon the ray grazes the sea, so its elevation no longer changes with distance. Hills on the
    way are ignored; they could only raise the ray.
    """
    site_m = (masts.base_m + masts.height_m)[masts.of_device[pairs.device]]
    radar_m = (masts.ground_m(pairs.points) + masts.radio.radar_height_m)[pairs.point]
    in_sight_m = np.sqrt(2 * RADIO_EARTH_M * np.maximum([site_m, radar_m], 1)).sum(axis=0)
    distance_m = np.minimum(pairs.length_m, in_sight_m)
    return np.degrees(np.arctan2(radar_m - site_m, distance_m) - distance_m / (2 * RADIO_EARTH_M))
