"""Catch a site list that cannot be meant."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.sites import SiteList
from pzbf.scenarios.scenario import Scenario
from pzbf.world import area
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.geodesics import in_space_km

MUCH_CLOSER = 20  # times; a slip of the pen is likelier than such a chance


def check_places_meant(sites: SiteList, space_km: Array, local: LocalMap, scenario: Scenario) -> bool:
    """Refuse sites that are far away, but would be close by but for a slip. Say if any site is in range.

    space_km: [N, 3], the sites from the Earth's centre. Distances here are chords.
    """
    centre_km = in_space_km(np.array([[local.longitude, local.latitude]]))
    distance_km = np.linalg.norm(space_km - centre_km, axis=1)
    in_range = bool(distance_km.min() <= area.FARTHEST_KM)
    longitude, latitude = sites.column("longitude"), sites.column("latitude")
    slips = {"its latitude and longitude look swapped": (latitude, longitude)}
    if not in_range:
        slips["its longitude seems to have the wrong sign"] = -longitude, latitude
        slips["its latitude seems to have the wrong sign"] = longitude, -latitude
    for words, (east, north) in slips.items():
        far = np.flatnonzero((distance_km > area.FARTHEST_KM / 4) & (np.abs(north) <= 90))
        meant_km = np.linalg.norm(in_space_km(np.column_stack([east[far], north[far]])) - centre_km, axis=1)
        for index in far[meant_km < distance_km[far] / MUCH_CLOSER]:
            site = sites.sites[index]
            km = np.hypot(*local.to_km(np.array([site.latitude]), np.array([site.longitude]))[0][0])
            message = f"{sites.path}, {site.place}: the site is {km:,.0f} km from the centre; {words}"
            all_far = (distance_km > area.FARTHEST_KM / 4).all()  # then the sites may all be right
            raise InputError(f"{message}. {_or_the_centre(scenario)}" if all_far else message)
    return in_range


def _or_the_centre(scenario: Scenario) -> str:
    if scenario.centre:
        return "Or else the slip is in centre, which is [latitude, longitude]"
    what = f"the area, {scenario.area}" if scenario.area else f"the points, {scenario.protection_points}"
    return (
        f"Or else the slip is in {what}, whose coordinates may be swapped: "
        "they must give the longitude first, whatever its crs says"
    )
