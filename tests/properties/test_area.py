"""Drawn designs for a protection area: beams, grants and codebooks of sectors in a city, and splits.

They are judged at places that pzbf was not given, by `made_up.levels_at`, which shares only ITM with pzbf.
"""

from functools import cache

import numpy as np
import pytest
import shapely

import pzbf
from tests.helpers import made_up, run
from tests.helpers.made_up import GEOD, away, levels_at, worst_dbm
from tests.helpers.plain_panel import PlainPanel
from tests.properties.drawing import DESIGNS, FIELDS, PANELS, assert_most, judge_examples, merged, one_of
from tests.properties.network import PlainNetwork, watts

LIMIT_DBM = made_up.RULES["protectionCritDbmPer10MHz"]
SEA = {"terrain": "sea-level", "itm_climate": 5, "refractivity": 301, "rule": "median", "protect": "cells"}
EIRP_DBM = 47


def radar_azimuths_deg(beamwidth):
    return np.arange(0, 360, beamwidth / 2) if beamwidth < 360 else np.zeros(1)


@cache
def base_stations(seed):
    """Five base stations with tilts of their own; and by place, their path gains in dB and bearings."""
    common = {"category": "B", "indoor": False, "height": 25, "eirp": EIRP_DBM, "beamwidth": 65}
    devices = [
        device | common | {"downtilt": 4 * (number % 3)}
        for number, device in enumerate(made_up.random_devices(5, seed, km=(4, 20)))
    ]
    isotropic = [device | {"eirp": 0, "beamwidth": 360} for device in devices]
    corners = np.array(made_up.square(0.999))
    edge = np.linspace(corners[:-1], corners[1:], 4, endpoint=False).reshape(-1, 2)
    return devices, {tuple(place): levels_at(place, isotropic) for place in [made_up.CENTRE, *edge]}


def plain_network(row, devices, paths):
    scenario, beamwidth = row.scenario, row["radar_beamwidth_deg"]
    positions = row.sites()["position"].tolist()
    devices = [devices[position] for position in positions]
    gain_db, seen_deg = np.array([[at[position] for at in paths.values()] for position in positions]).T
    off_deg = made_up.off_deg(seen_deg.T[..., None], radar_azimuths_deg(beamwidth))
    gain = 10 ** ((gain_db.T[..., None] - 25 * (off_deg >= beamwidth / 2)) / 10)
    bearing_deg = [[GEOD.inv(d["longitude"], d["latitude"], *place)[0] for place in paths] for d in devices]
    sectors = scenario.element == "sector"  # only they take their tilts from the site list
    panels = [PlainPanel(scenario, device["downtilt"] if sectors else None) for device in devices]
    facing_deg = np.array([device["azimuth"] for device in devices])
    return PlainNetwork(row, positions, panels, facing_deg, np.array(bearing_deg), gain)


@pytest.mark.parametrize("design", DESIGNS)
def test_base_stations_keep_the_limit_over_the_whole_area(design, tmp_path):
    area = made_up.write_area(tmp_path / "area.kml", [made_up.square(1)])

    def judge(settings):
        devices, paths = base_stations(settings["seed"])
        files = {"area": area, "sites": made_up.write_devices(tmp_path / f"{settings['seed']}.csv", devices)}
        row = pzbf.read(run(**SEA | files | settings, receivers_per_site=2, min_rate=0, keep_beams=True))[0]
        assert row["status"] == "ok" and row["sum_rate"] > 0, row["message"]
        network = plain_network(row, devices, paths)
        return network.judge([watts(EIRP_DBM) / panel.peak_gain for panel in network.panels])

    radars = one_of(seed=range(4), threshold_dbm=[-125, -135], radar_beamwidth_deg=[10, 360, 60])
    judged = judge_examples(merged(radars, PANELS, FIELDS, DESIGNS[design]), judge, 4)
    assert_most(judged, lambda verdict: verdict.excess_db > -1)


def assert_parts_cover_the_area_once(outlines, area):
    assert shapely.symmetric_difference(shapely.union_all(outlines), area).area < 2e-3 * area.area
    assert shapely.area(outlines).sum() == pytest.approx(shapely.union_all(outlines).area, rel=1e-4)


def places_in(outline, count):
    """Places spread along the outline, ten metres inside it; and one in its interior."""
    edge = outline.buffer(-1e-4).boundary.interpolate(np.arange(count) / count, normalized=True)
    return shapely.get_coordinates([*edge, outline.representative_point()])


SHAPES = {
    "square": [made_up.square(4)],
    "triangle": [[away(bearing, 6) for bearing in (0, 230, 100, 0)]],
    "islands": [made_up.square(2, away(90, 3.5)), made_up.square(1.5, away(300, 3))],
}


def test_the_parts_of_a_split_cover_the_area_once_and_each_keeps_the_limit_with_its_own_list(tmp_path):
    def judge(settings):
        settings, rings = dict(settings), SHAPES[settings["area"]]
        devices = made_up.random_devices(40, settings["seed"], km=(9, 24))
        beamwidth = settings["radar_beamwidth_deg"]
        settings["sites"] = made_up.write_devices(tmp_path / f"{settings['seed']}.csv", devices)
        settings["area"] = made_up.write_area(tmp_path / f"{settings['area']}.kml", rings)
        row = pzbf.read(run(**SEA | settings, problem="split", split_cells=48))[0]
        assert row["status"] == "ok", row["message"]

        parts, lists = row.parts(), row.part_lists()
        outlines, area = shapely.from_wkt(parts["wkt"]), shapely.MultiPolygon([[ring] for ring in rings])
        assert len(parts) == settings["parts"]
        assert_parts_cover_the_area_once(outlines, area)
        assert parts["share"].to_numpy() == pytest.approx(shapely.area(outlines) / area.area, rel=0.02)
        assert parts["share"].min() >= 0.95 / len(parts)

        moved = [set(lists["position"][lists["part"] == part]) for part in parts["part"]]
        assert row["devices_moved"] == pytest.approx(parts["share"] @ np.array(list(map(len, moved))))
        assert row["devices_moved_bound"] <= row["devices_moved"] * (1 + 1e-9)
        worst = max(
            worst_dbm(
                [heard for device, heard in levels_at(place, devices).items() if device not in own_list],
                radar_azimuths_deg(beamwidth),
                beamwidth,
            )
            for outline, own_list in zip(outlines, moved, strict=True)
            for place in places_in(outline, 6)
        )
        assert worst <= settings["threshold_dbm"]
        return worst - settings["threshold_dbm"], len(set(map(frozenset, moved)))

    splits = one_of(
        seed=range(50),
        area=list(SHAPES),
        parts=[2, 3, 4],
        split=["best", "blocks"],
        scheme=["fast", "standard"],
        threshold_dbm=[-112, -116],
        radar_beamwidth_deg=[360, 30],
    )
    judged = judge_examples(splits, judge, 4)
    assert_most(judged, lambda verdict: verdict[0] > -3)
    assert_most(judged, lambda verdict: verdict[1] > 1, share=0.5)
