"""What a listed device's antenna sends toward a place: by the standard's formula, or a vendor's pattern."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.area.masts import Masts, Pairs
from pzbf.world.terrain.geodesics import EARTH_KM
from pzbf.world.world import World

FRONT_TO_BACK_DB = 20.0
RADIO_EARTH_M = 4 / 3 * 1e3 * EARTH_KM  # the radius over which rays in a usual atmosphere are straight


def antenna_loss_db(world: World, device: Array, azimuth_deg: Array, elevation_deg: Array) -> Array:
    """[N] under the peak of each `device` [N], toward a true azimuth and an elevation.

    It is ``min(12 (off / beamwidth)^2, front to back)``; or, with a pattern, that pattern's least loss from
    the horizon to the elevation.
    """
    study, own_deg = world.geography.area_study, world.geography.downtilt_deg
    assert study
    off = (azimuth_deg - study.boresight_deg[device] + 180) % 360 - 180
    loss_db = np.nan_to_num(np.minimum(12 * (off / study.beamwidth_deg[device]) ** 2, FRONT_TO_BACK_DB))
    if study.patterns:
        kind = study.patterns.of_device[device]
        tilt_deg = np.nan_to_num(own_deg[device], nan=world.settings.downtilt_deg)
        for number in np.unique(kind[kind >= 0]).tolist():
            own, pattern = kind == number, study.patterns.patterns[number]
            loss_db[own] = pattern.least_loss_db(off[own], elevation_deg[own], tilt_deg[own])
    return loss_db


def loss_toward_places_db(world: World, masts: Masts, pairs: Pairs) -> Array:
    """[N] under each device's peak, toward its point."""
    study = world.geography.area_study
    matters = study and study.patterns and len(pairs.device)
    elevation_deg = _elevation_deg(masts, pairs) if matters else np.zeros(len(pairs.device))
    return antenna_loss_db(world, pairs.device, pairs.azimuth_deg, elevation_deg)


def _elevation_deg(masts: Masts, pairs: Pairs) -> Array:
    """[N] of the direct ray to the radar, ``atan(rise / d) - d / (2 R)``, for a distance d in metres.

    Past the distance at which that ray grazes the sea, it stays the same. Hills on the way can only
    raise the ray.
    """
    site_m = (masts.base_m + masts.height_m)[masts.of_device[pairs.device]]
    radar_m = (masts.ground_m(pairs.points) + masts.radio.radar_height_m)[pairs.point]
    in_sight_m = np.sqrt(2 * RADIO_EARTH_M * np.maximum([site_m, radar_m], 1)).sum(axis=0)
    distance_m = np.minimum(pairs.length_m, in_sight_m)
    return np.degrees(np.arctan2(radar_m - site_m, distance_m) - distance_m / (2 * RADIO_EARTH_M))
