"""Where a list's sites stand: on the Earth, or on a plain map in kilometres."""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.sites import SiteList
from pzbf.scenarios.geodata.checks import check_places_meant
from pzbf.scenarios.scenario import Scenario
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.geodesics import in_space_km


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
    return replace(
        sites, sites=[site._replace(longitude=east, latitude=north) for site, (east, north) in pairs]
    )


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
    space_km = in_space_km(np.column_stack([sites.column("longitude"), sites.column("latitude")]))
    if not check_places_meant(sites, space_km, local, scenario):
        raise InputError(
            f"the nearest site in {sites.path} is {np.hypot(*km.T).min():,.0f} km from the centre; "
            "are latitude and longitude swapped, in the file, in centre or in the area?"
        )
    return km, turn
