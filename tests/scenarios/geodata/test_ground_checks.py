"""What a run says of terrain that lies under sea level, has gaps, or comes from tiles that disagree."""

import warnings

import numpy as np
import pytest

import pzbf
from tests.helpers import made_up, run
from tests.helpers.made_up import CENTRE, away, hill_grid, write_hills, write_raster


@pytest.fixture
def valley(tmp_path):
    """Low ground that runs off the edge of the rasters, as Death Valley does when a tile is missing."""
    grid = made_up.hill_grid()
    grid[140:, 140:160] = -80
    study = made_up.write_study(tmp_path, made_up.random_devices(6), [made_up.CENTRE])
    terrain = made_up.write_raster(tmp_path / "a.tif", grid, -85, 37, 1 / 300)
    return study | {"problem": "move-list", "terrain": terrain}


def test_an_open_valley_is_asked_about_and_is_not_called_a_sea_floor(valley):
    with pytest.raises(pzbf.InputError, match="80 m under sea level.*valley.*terrain_depths: land") as error:
        run(**valley)
    assert "sea floor" not in str(error.value)


def test_a_valley_is_dry_only_if_the_climate_map_shows_no_sea_near_it(valley, tmp_path):
    maps = made_up.write_maps(tmp_path / "coast")
    with pytest.raises(pzbf.InputError, match="valley"):
        run(**valley, itu_maps=maps)
    maps = made_up.write_maps(tmp_path / "desert")
    np.savetxt(maps / "TropoClim.txt", np.full((360, 720), 4), "%d")
    with (
        pytest.warns(UserWarning, match="80 m under sea level, which is taken as dry land"),
        pytest.warns(UserWarning, match="some terrain lies over 10 m under sea level"),
    ):
        settled = run(**valley, itu_maps=maps)
    stated = run(**valley, itu_maps=maps, terrain_depths="land")
    assert settled["peak_interference_dbm"][0] == stated["peak_interference_dbm"][0]


@pytest.fixture
def study(tmp_path):
    settings = made_up.write_study(tmp_path, made_up.random_devices(20), [CENTRE])
    (tmp_path / "tiles").mkdir()
    return settings | {
        "problem": "move-list",
        "terrain": tmp_path / "tiles",
        "itm_climate": 5,
        "refractivity": 301,
    }


def run_warned(**settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return run(**settings).iloc[0], " ".join(str(each.message) for each in caught)


def test_tiles_that_overlap_are_named_if_they_disagree(study):
    write_hills(study["terrain"] / "a.tif")
    write_raster(study["terrain"] / "b.tif", hill_grid(pixel=1 / 100, size=100), -85, 37, 1 / 100)
    write_raster(study["terrain"] / "c.tif", hill_grid()[:, :150] + 1, -85, 37, 1 / 300)
    assert run_warned(**study)[1] == ""
    write_raster(study["terrain"] / "c.tif", hill_grid()[:, :150] + 40, -85, 37, 1 / 300)
    assert (
        "a.tif and " in (said := run_warned(**study)[1])
        and "c.tif overlap, and disagree by up to 40 m" in said
    )


def test_a_device_in_a_gap_is_named(study):
    devices = made_up.random_devices(3)
    devices[1] |= dict(zip(("longitude", "latitude"), away(0, 11.1), strict=True))
    made_up.write_devices(study["sites"], devices)
    grid = hill_grid()
    grid[118:123, 148:153] = np.nan
    write_raster(study["terrain"] / "a.tif", grid, -85, 37, 1 / 300)
    with pytest.raises(pzbf.InputError, match=r"under the devices device 1 \(latitude 36.6"):
        run(**study)
    assert "under the devices device 1 " in run_warned(**study, terrain_gaps="sea-level")[1]


@pytest.mark.parametrize("problem", [{}, {"problem": "zone", "protection_points": None, "ez_radius_km": 1}])
def test_a_radar_on_a_sea_floor_is_refused_unless_depths_are_water(study, problem):
    def with_sea(depth_m, **settings):
        grid = hill_grid()
        grid[:, :160] = -depth_m
        write_raster(study["terrain"] / "a.tif", grid, -85, 37, 1 / 300)
        row, said = run_warned(**study | problem | {"threshold_dbm": -20} | settings)
        return row["peak_interference_dbm"], said

    with pytest.raises(pzbf.InputError, match="60 m under sea level.*sea floor.*terrain_depths: water"):
        with_sea(60)
    assert with_sea(60, terrain_depths="water") == with_sea(4000, terrain_depths="water") == with_sea(0)
    assert with_sea(60, terrain_depths="land")[0] != with_sea(0)[0]
    assert "4 m under sea level" in with_sea(4)[1]


def test_a_radar_in_a_dry_basin_stands_on_its_floor(study):
    grid = hill_grid()
    grid[135:165, 135:165] = -80
    write_raster(study["terrain"] / "a.tif", grid, -85, 37, 1 / 300)
    row, said = run_warned(**study)
    assert "80 m under sea level, which is taken as dry land" in said
    write_raster(study["terrain"] / "a.tif", grid + 100, -85, 37, 1 / 300)
    assert row["path_loss_db"] == pytest.approx(run(**study).iloc[0]["path_loss_db"], abs=0.5, nan_ok=True)
