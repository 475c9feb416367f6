"""Made-up terrain that hides a small loud place: a hilltop, or a strip behind a gap in a ridge."""

import numpy as np

from tests.helpers import made_up
from tests.helpers.made_up import CENTRE

RULES = made_up.RULES | {
    "protectionCritDbmPer10MHz": -125,
    "antennaBeamwidthDeg": 3,
    "refHeightMeters": 10,
    "catBNeighborhoodDistanceKm": 27,
}
LIMIT = RULES["protectionCritDbmPer10MHz"]
CORNERS_KM = np.array([(-20, -25), (90, -25), (90, 25), (-20, 25), (-20, -25)])  # most of it is out of reach
PIXEL, WEST, NORTH = 1 / 1200, CENTRE[0] - 0.45, CENTRE[1] + 0.25
KM_A_DEGREE = np.array([89.6, 110.97])
SITE_KM = np.array([-36.0, 1.3])  # west of the area, behind a ridge
TOP_KM = np.array([-12.3, 7.7])
GAP_KM = np.array([-24.0, 3.17])
STRIP_KM = SITE_KM + (GAP_KM - SITE_KM) * 17 / 12  # a kilometre inside the area, in line with the gap


def in_degrees(place_km):
    return CENTRE + place_km / KM_A_DEGREE


def with_a_hilltop(east, north):
    ridge = 350 * np.exp(-(((east + 24) / 0.8) ** 2))
    return 100 + ridge + 900 * np.exp(-((east - TOP_KM[0]) ** 2 + (north - TOP_KM[1]) ** 2) / 0.3**2)


def with_a_gap(east, north):
    ridge = 500 * np.exp(-(((east + 24) / 0.15) ** 2))
    return 100 + ridge * (np.abs(north - GAP_KM[1]) > 0.12)


def device(place_km, eirp):
    longitude, latitude = in_degrees(place_km).round(6)
    place = {"latitude": latitude, "longitude": longitude, "height": 30}
    return place | {"category": "B", "indoor": False, "eirp": eirp, "azimuth": 90, "beamwidth": 360}


class Hills:
    """One device that sees the hidden place; and one that is louder everywhere else, but may stay."""

    def __init__(self, folder, ground, hidden_km):
        from scipy.interpolate import RegularGridInterpolator

        longitude, latitude = WEST + PIXEL * (np.arange(900) + 0.5), NORTH - PIXEL * (np.arange(600) + 0.5)
        km = (np.stack(np.meshgrid(longitude, latitude), axis=-1) - CENTRE) * KM_A_DEGREE
        metres = ground(km[..., 0], km[..., 1]).astype("float32")
        self._grid = RegularGridInterpolator((latitude, longitude), metres.astype(float))
        self.devices = [device(SITE_KM, 30), device(np.array([-22.0, -15.0]), -12)]
        self.hidden = tuple(in_degrees(hidden_km))
        self.settings = {
            "sites": str(made_up.write_devices(folder / "devices.csv", self.devices)),
            "area": str(made_up.write_area(folder / "area.kml", [in_degrees(CORNERS_KM)], RULES)),
            "terrain": str(made_up.write_raster(folder / "ground.tif", metres, WEST, NORTH, PIXEL)),
            "terrain_gaps": "sea-level",
            "itm_climate": 5,
            "refractivity": 301,
            "rule": "median",
            "protect": "cells",
        }

    def level_dbm(self, place, quantile=None):
        """Of the loud device."""
        levels = made_up.levels_at(
            place, self.devices, RULES, quantile, lambda lon, lat: self._grid((lat, lon))
        )
        return levels[0][0]
