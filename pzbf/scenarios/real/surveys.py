"""Build the geography of a scenario that has a rule: every device, the area, and what its data says."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.formats.areas import Area, read_area, read_points
from pzbf.formats.folder import located
from pzbf.formats.sites import SiteList
from pzbf.problems.table import PROBLEMS
from pzbf.protection.area.neighbours import LOW_M, around_whole_area
from pzbf.scenarios.real import terrain
from pzbf.scenarios.real.area_data import radar_settings, reaches_km
from pzbf.scenarios.real.checks import check_not_swapped
from pzbf.scenarios.scenario import Scenario
from pzbf.world import area as areas
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap
from pzbf.world.survey import Survey
from pzbf.world.terrain.geodesics import in_space_km

Note = Callable[[str], None]


def surveyed(scenario: Scenario, folder: Path, sites: SiteList, note: Note) -> Geography:
    area = (
        read_area(located(folder, scenario.area), scenario.area_name, point=True) if scenario.area else None
    )
    for text in area.notes if area else ():
        note(f"{scenario.area}: {text}")
    points = np.array([area.point] if area and area.point else [], float).reshape(-1, 2)
    if scenario.protection_points:
        points = read_points(located(folder, scenario.protection_points))
    polygons = area.polygons if area else []
    centre = scenario.centre or (areas.middle(polygons) if polygons else _middle(points))
    local, shapely = LocalMap(*centre), require("shapely", "sites")
    shape = areas.project(polygons, local) if polygons else shapely.Polygon()
    points_km = local.to_km(points[:, 1], points[:, 0])[0] if len(points) else points
    if len(points) and (far := np.hypot(*points_km.T).max()) > areas.FARTHEST_KM:
        raise InputError(
            f"a protection point is {far:,.0f} km from the centre; are coordinates swapped? "
            "centre is [latitude, longitude], while GeoJSON and KML give the longitude first"
        )

    places = np.column_stack([sites.column("longitude"), sites.column("latitude")])
    site_km, turn = local.to_km(places[:, 1], places[:, 0])
    check_not_swapped(sites, np.hypot(*site_km.T), local)
    channel = _channel(scenario, sites, area, note)
    eirp_dbm, height_m = sites.eirp_dbm(channel, capped=True), terrain.heights_m(sites, scenario, folder)
    reaches, low = reaches_km(scenario, area), np.nan_to_num(height_m, nan=scenario.site_height_m) <= LOW_M
    category_a, indoor = sites.column("category") == "A", sites.column("indoor")
    reach_km = np.array(list(reaches.values()))[2 * category_a * (1 + indoor) + low]
    taking_part = ~np.isneginf(eirp_dbm)
    if not taking_part.any():
        note(
            f"{scenario.sites}: warning: no device has a live grant" + (" in that channel" if channel else "")
        )
    if scenario.site_category != "both":
        taking_part &= category_a == (scenario.site_category == "A")

    survey = Survey(
        places=places,
        boresight_deg=sites.column("azimuth_deg"),
        beamwidth_deg=sites.column("beamwidth_deg"),
        reach_km=np.where(taking_part, reach_km, np.nan),
        points=points,
        polygons_km=[
            [shapely.get_coordinates(ring).round(5).tolist() for ring in shapely.get_rings(part)]
            for part in shapely.get_parts(shape)
            if not part.is_empty
        ],
        name=area.name if area else "",
        defaults=radar_settings(area) | {"channel_mhz": channel},
        reaches_km=reaches,
    )
    geography = Geography(
        site_km=site_km.round(5),
        links=np.nan_to_num(sites.column("receivers"), nan=scenario.receivers_per_site).astype(int),
        cell_km=np.zeros((1, 2)),
        azimuth_deg=((sites.column("azimuth_deg") + turn) % 360).round(4),
        height_m=height_m,
        indoor=indoor,
        eirp_dbm=np.where(np.isneginf(eirp_dbm), np.nan, eirp_dbm),
        position=sites.column("position"),
        names=[site.name for site in sites.sites],
        centre=list(centre),
        survey=survey,
    )
    if not PROBLEMS[scenario.problem].lists_every_site:
        geography = _network(geography, note)
    hull = shapely.union(shape, shapely.multipoints(np.vstack([points_km, np.zeros(2)]))).convex_hull
    return replace(geography, terrain=terrain.around(_extent(geography, hull, local), scenario, folder))


def _middle(points: Array) -> tuple[float, float]:
    if len(points) == 1:
        return float(points[0, 1]), float(points[0, 0])
    x, y, _ = in_space_km(points).mean(axis=0)
    latitude = (points[:, 1].min() + points[:, 1].max()) / 2
    return round(float(latitude), 6), round(float(np.degrees(np.arctan2(y, x))), 6)


def _channel(
    scenario: Scenario, sites: SiteList, area: Area | None, note: Note
) -> tuple[float, float] | None:
    given = scenario.channel_mhz
    if (channel := (given[0], given[1]) if given else sites.busiest_channel()) is None:
        return None
    low, high = channel
    if not given:
        note(f"{scenario.sites}: the channel with most grants is {low:g} to {high:g} MHz")
    if abs(high - low - 10) > 1e-6 and scenario.threshold_dbm is None:
        note(f"warning: an area's limit is for 10 MHz, and is applied as it is to {high - low:g} MHz")
    band = area.attributes.get("freqRangeMHz", "").split("-") if area else []
    if (
        len(band) == 2
        and all(end.strip().isdecimal() for end in band)
        and (high <= int(band[0]) or low >= int(band[1]))
    ):
        note(f"{scenario.area}: warning: the channel lies outside the area's {'-'.join(band)} MHz")
    return float(low), float(high)


def _network(geography: Geography, note: Note) -> Geography:
    """The devices in or near the whole area, so that every `area_scale` meets the same network."""
    keep = around_whole_area(geography)
    if not geography.links[keep].any():
        raise InputError("no site with receivers is near the area, on its channel; there is nothing to steer")
    note(f"{keep.sum():,} of {len(keep):,} sites are near the area, and make up the network")
    return geography.with_sites(keep)


def _extent(geography: Geography, hull: Any, local: LocalMap) -> Array:
    """[N, 2] places that bound every path: the area's hull, and the devices that may be near it."""
    assert geography.survey
    corners, km = require("shapely", "sites").get_coordinates(hull), geography.site_km
    beside = np.hypot(*(km - km.clip(corners.min(axis=0), corners.max(axis=0))).T)
    near = beside <= 1.02 * geography.survey.reach_km
    return np.vstack([local.to_degrees(corners), geography.survey.places[near]])
