"""Low ground that runs off the edge of the rasters, as Death Valley does when a tile is missing."""

import numpy as np
import pytest

import pzbf
from tests.helpers import made_up, run


@pytest.fixture
def valley(tmp_path):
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
