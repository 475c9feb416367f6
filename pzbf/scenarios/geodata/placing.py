"""Put a list's sites on the Earth or on a plain map, and refuse coordinates that look like a slip."""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.sites import SiteList
from pzbf.scenarios.scenario import Scenario
from pzbf.world import area
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.geodesics import in_space_km

# If swapping or negating a far site's coordinates brings it this many times closer, that is taken for a
# typing mistake.
MUCH_CLOSER = 20


def _kilometres(sites: SiteList) -> Array:
    return np.column_stack([sites.column("east_km"), sites.column("north_km")])


def placed(sites: SiteList, scenario: Scenario) -> SiteList:
    """A list in kilometres gets latitudes and longitudes if the scenario has a centre to count them from."""
    if not sites.on_plain_map:
        return sites
    if not scenario.centre:
        if scenario.area or scenario.rule:
            raise InputError(
                f"{sites.path} places its sites in kilometres, so a study of a real area needs "
                "centre: [latitude, longitude], from which they are counted"
            )
        return sites
    places = LocalMap(*scenario.centre).to_degrees(_kilometres(sites)).tolist()
    pairs = zip(sites.sites, places, strict=True)
    on_earth = [site._replace(longitude=east, latitude=north) for site, (east, north) in pairs]
    return replace(sites, sites=on_earth)


def on_the_map(sites: SiteList, local: LocalMap | None, scenario: Scenario) -> tuple[Array, Array]:
    """Places [N, 2] in km, and the degrees [N] to add to a site's azimuth to get one on the map."""
    if sites.on_plain_map:
        return _kilometres(sites), np.zeros(len(sites.sites))
    if local is None:
        raise InputError(
            "sites needs centre: [latitude, longitude], or an area; "
            "or give the list the columns east_km and north_km in place of latitudes and longitudes"
        )
    km, turn = local.to_km(sites.column("latitude"), sites.column("longitude"))
    if not check_places_meant(sites, in_space_km(sites.places), local, scenario):
        raise InputError(
            f"the nearest site in {sites.path} is {np.hypot(*km.T).min():,.0f} km from the centre; "
            "are latitude and longitude swapped, in the file, in centre or in the area?"
        )
    return km, turn


def check_places_meant(sites: SiteList, space_km: Array, local: LocalMap, scenario: Scenario) -> bool:
    """Refuse far sites that swapped or negated coordinates would bring close.

    Returns whether any is in range.

    space_km: [N, 3], the sites from the Earth's centre. Distances here are chords.
    """
    distance_km = local.chords_km(space_km)
    in_range = bool(distance_km.min() <= area.FARTHEST_KM)
    longitude, latitude = sites.column("longitude"), sites.column("latitude")
    slips = {"its latitude and longitude look swapped": (latitude, longitude)}
    if not in_range:
        slips["its longitude seems to have the wrong sign"] = -longitude, latitude
        slips["its latitude seems to have the wrong sign"] = longitude, -latitude
    for words, (east, north) in slips.items():
        far = np.flatnonzero((distance_km > area.FARTHEST_KM / 4) & (np.abs(north) <= 90))
        meant_km = local.chords_km(in_space_km(np.column_stack([east[far], north[far]])))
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
