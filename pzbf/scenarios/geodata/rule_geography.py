"""Build the geography of a scenario that has a rule: the area, its data, and the devices round it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, require
from pzbf.formats.areas import Area
from pzbf.problems.registry import PROBLEMS
from pzbf.protection.area.neighbours import LOW_M, around_whole_area
from pzbf.scenarios.geodata import terrain
from pzbf.scenarios.geodata.area_data import out_of_band_reaches_km, radar_settings, reaches_km
from pzbf.scenarios.geodata.emissions import Emissions
from pzbf.scenarios.geodata.notes import Notes
from pzbf.scenarios.geodata.placing import check_places_meant
from pzbf.scenarios.geodata.site_antennas import downtilts_deg
from pzbf.scenarios.scenario import Scenario
from pzbf.world import area as areas
from pzbf.world.area_study import AreaStudy
from pzbf.world.geography import Geography
from pzbf.world.projection import LocalMap
from pzbf.world.terrain.geodesics import EARTH_KM, in_space_km

SPARE_KM = 0.01  # a margin on distances, larger than any that rounding moves a place


def area_geography(
    scenario: Scenario, folder: Path, devices: Emissions, area: Area | None, points: Array, notes: Notes
) -> Geography:
    """The geography of a study under a rule.

    `points` [P, 2] is empty if pzbf chooses the protection points.
    """
    polygons, name = (area.polygons, area.name) if area else ([], "")
    centre = scenario.centre or (areas.middle(polygons) if polygons else _middle(points))
    local, shapely = LocalMap(*centre), require("shapely", "sites")
    shape = areas.project(polygons, local) if polygons else shapely.Polygon()
    points_km = local.to_km(points[:, 1], points[:, 0])[0] if len(points) else points
    if len(points) and (far := np.hypot(*points_km.T).max()) > areas.FARTHEST_KM:
        raise InputError(
            f"a protection point is {far:,.0f} km from the centre; are coordinates swapped? "
            "centre is [latitude, longitude], while GeoJSON and KML give the longitude first"
        )
    hull = shapely.union(shape, shapely.multipoints(np.vstack([points_km, np.zeros(2)]))).convex_hull
    if not check_places_meant(devices.sites, devices.space_km, local, scenario):
        notes.of_area(
            name, f"{scenario.sites}: warning: no device is within {areas.FARTHEST_KM:,.0f} km of ", ""
        )

    reaches, reach_km = _reaches(scenario, devices, area)
    studied, site_km, turn = _within_reach(devices, reach_km, hull, local)
    sites, is_list = devices.sites, PROBLEMS[scenario.problem].lists_every_site
    study = AreaStudy(
        places=devices.roster.places[studied],
        boresight_deg=sites.column("azimuth_deg")[studied],
        beamwidth_deg=sites.column("beamwidth_deg")[studied],
        reach_km=reach_km[studied],
        points=points,
        polygons_km=[
            [shapely.get_coordinates(ring).round(5).tolist() for ring in shapely.get_rings(part)]
            for part in shapely.get_parts(shape)
            if not part.is_empty
        ],
        name=name,
        defaults=radar_settings(area) | {"channel_mhz": devices.channel},
        reaches_km=reaches,
        roster=devices.roster if is_list else None,
        attributes=area.attributes if area else {},
        patterns=devices.patterns and devices.patterns.with_sites(studied),
    )
    own_columns = {} if is_list else sites.own_columns  # a move list keeps them in its roster
    geography = Geography(
        site_km=site_km.round(5),
        links=devices.links[studied],
        cell_km=np.zeros((1, 2)),
        azimuth_deg=((study.boresight_deg + turn) % 360).round(4),
        height_m=devices.height_m[studied],
        indoor=sites.column("indoor")[studied],
        eirp_dbm=devices.eirp_dbm[studied],
        position=devices.roster.position[studied],
        downtilt_deg=downtilts_deg(sites, scenario, notes, devices.patterns)[studied],
        names=[devices.roster.names[site] for site in studied],
        own_columns={heading: [cells[site] for site in studied] for heading, cells in own_columns.items()},
        centre=list(centre),
        area_study=study,
    )
    if not is_list:  # keep the sites near the whole area, so that every `area_scale` has the same network
        geography = geography.with_sites(around_whole_area(geography))
        counts = f"{len(geography.links):,} of {len(devices.links):,} sites"
        notes.add(f"{counts} are near {name or 'the area'}, and make up the network")
    assert geography.area_study
    extent = np.vstack([local.to_degrees(shapely.get_coordinates(hull)), geography.area_study.places])
    return replace(geography, terrain=terrain.around(extent, scenario, folder))


def _middle(points: Array) -> tuple[float, float]:
    if len(points) == 1:
        return float(points[0, 1]), float(points[0, 0])
    x, y, _ = in_space_km(points).mean(axis=0)
    latitude = (points[:, 1].min() + points[:, 1].max()) / 2
    return round(float(latitude), 6), round(float(np.degrees(np.arctan2(y, x))), 6)


def _reaches(scenario: Scenario, devices: Emissions, area: Area | None) -> tuple[dict[str, float], Array]:
    """The neighbourhood distances in use, by class; and each device's [N], or NaN if it takes no part."""
    reaches, sites = reaches_km(scenario, area), devices.sites
    low = np.nan_to_num(devices.height_m, nan=scenario.site_height_m) <= LOW_M
    category_a = sites.column("category") == "A"
    reach_km = np.array(list(reaches.values()))[2 * category_a * (1 + sites.column("indoor")) + low]
    if devices.out_of_band.any():
        beyond = out_of_band_reaches_km(scenario, area)
        reach_km = np.where(devices.out_of_band, np.array(list(beyond.values()))[1 * category_a], reach_km)
        reaches = (reaches if (devices.taking_part & ~devices.out_of_band).any() else {}) | beyond
    return reaches, np.where(devices.taking_part, reach_km, np.nan)


def _within_reach(
    devices: Emissions, reach_km: Array, hull: Any, local: LocalMap
) -> tuple[Array, Array, Array]:
    """The M devices that may be near some place in `hull`: their numbers, and `LocalMap.to_km` of them.

    Within an angle a of its centre, the map stretches no distance by more than a / sin(a).
    """
    shapely = require("shapely", "sites")
    farthest_km = np.hypot(*shapely.get_coordinates(hull).T).max() + reach_km + SPARE_KM
    close = np.flatnonzero(local.chords_km(devices.space_km) <= farthest_km)
    site_km, turn = local.to_km(*devices.roster.places[close].T[::-1])
    angle = np.minimum((farthest_km + reach_km)[close] / EARTH_KM, np.pi)
    stretched_km = reach_km[close] * angle / np.sin(angle)
    near = shapely.distance(hull, shapely.points(site_km)) <= stretched_km + SPARE_KM
    return close[near], site_km[near], turn[near]
