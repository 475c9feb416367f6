"""The search between an area's points, where devices share the radar's beam only briefly."""

import numpy as np
import pytest

from pzbf.protection.area.line_scan import STEPS, worst_on_stretch
from pzbf.solvers.movelist.radar import Radar
from tests.helpers import made_up, run
from tests.helpers.made_up import away, levels_at


@pytest.mark.parametrize("radar", [Radar(3), Radar(10, 300, 100), Radar(3, spare_deg=0.2), Radar(200)])
@pytest.mark.parametrize("seed", range(5))
def test_a_scan_equals_a_sum_at_every_step(radar, seed):
    rng = np.random.default_rng(seed)
    sites, ends = rng.normal(0, 10, (40, 2)) @ [1, 1j], rng.normal(0, 1, (2, 2)) @ [1, 1j]
    sites[0] = ends[0] + 7 * (ends[1] - ends[0])  # straight ahead
    levels, along = rng.random((2, 40)) ** 4, np.linspace(0, 1, STEPS + 1)
    loads = [
        radar.gain(np.angle(sites - place, deg=True), radar.azimuths_deg[:, None]) @ ([1 - t, t] @ levels)
        for t, place in zip(along, ends[0] + along * (ends[1] - ends[0]), strict=True)
    ]
    t, height = worst_on_stretch(radar, sites - ends[:, None], levels)
    assert height == pytest.approx(np.max(loads), rel=1e-9)
    assert loads[round(t * STEPS)].max() == pytest.approx(height, rel=0.005)


@pytest.mark.parametrize("east_km", [0.13, 0.41, 2.3])
def test_a_list_sees_two_devices_that_share_the_beam_for_thirty_metres(tmp_path, east_km):
    """The area is a long strip. Two devices lie just inside the edges of a beam that points north from it."""
    place, rules = away(90, east_km), made_up.RULES | {"antennaBeamwidthDeg": 3, "maxAzimuthDeg": 0}
    common = made_up.random_devices(1)[0] | {"category": "B", "indoor": False, "height": 25, "beamwidth": 360}
    devices = [
        common | dict(zip(("longitude", "latitude"), away(bearing, 20, place), strict=True))
        for bearing in (-1.457, 1.457)
    ]
    both_dbm = made_up.worst_dbm(levels_at(place, devices, rules).values(), [0], 3)
    north = [away(90, km) for km in range(-60, 61, 5)]
    strip = [*north, *(away(180, 0.2, corner) for corner in north[::-1]), north[0]]
    frame = run(
        {"threshold_dbm": [both_dbm - 1, both_dbm + 1]},
        problem="move-list",
        sites=str(made_up.write_devices(tmp_path / "devices.csv", devices)),
        area=str(made_up.write_area(tmp_path / "area.kml", [strip], rules)),
        terrain="sea-level",
        rule="median",
        protect="cells",
    )
    assert frame["devices_kept"].tolist() == [1, 2]
