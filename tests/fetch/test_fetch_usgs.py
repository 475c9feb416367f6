"""`pzbf fetch` of USGS's bare earth, from a server of this test's own that is laid out as USGS's bucket."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pzbf.fetch import transfer
from tests.helpers import made_up
from tests.helpers.fetch_host import serving, visible
from tests.helpers.made_up import open_ground

PIXELS, OVERLAP, VOID = 240, 6, -999999  # the real tiles have 3,600 pixels to a degree
TREES_M = 20
# The radar is in the south-west square. Each device stands in one of the others.
RADAR, DEVICES = (-117.1, 32.9), [(-116.8, 32.8), (-116.85, 33.2), (-117.2, 33.1)]
SQUARES = {"n33w118": (-118, 32), "n33w117": (-117, 32), "n34w117": (-117, 33), "n34w118": (-118, 33)}


def bare_earth(longitude, latitude):
    return 400 + 100 * np.sin(2 * np.pi * longitude) + 80 * np.cos(2 * np.pi * latitude)


def raster(west, north, size, surface, **options):
    centres = (np.arange(size) + 0.5) / PIXELS
    metres = surface(*np.meshgrid(west + centres, north - centres)).astype("float32")
    path = made_up.write_raster(Path(".tile"), metres, west, north, 1 / PIXELS, **options)
    body = path.read_bytes()
    path.unlink()
    return body


def usgs_url(corner):
    return f"/usgs/{corner}/USGS_1_{corner}.tif"


def offer_usgs(host, corner, square, surface=bare_earth):
    west, north = square[0] - OVERLAP / PIXELS, square[1] + 1 + OVERLAP / PIXELS
    layout = {"crs": "EPSG:4269", "nodata": VOID, "compress": "lzw", "tiled": True}
    host.files[usgs_url(corner)] = raster(west, north, PIXELS + 2 * OVERLAP, surface, **layout)


def offer_copernicus(host, square, surface=lambda *place: bare_earth(*place) + TREES_M):
    """Only north of the equator and west of Greenwich."""
    for metres, tenths in ((30, 10), (90, 30)):
        name = f"Copernicus_DSM_COG_{tenths}_N{square[1]}_00_W{-square[0]:03d}_00_DEM"
        body = raster(square[0] - 0.5 / PIXELS, square[1] + 1 + 0.5 / PIXELS, PIXELS, surface)
        host.files[f"/{metres}/{name}/{name}.tif"] = body
        host.files[f"/{metres}/tileList.txt"] += f"{name}\n".encode()


def write_study(radar=RADAR, devices=DEVICES):
    made_up.write_devices(Path("d.csv"), [{"lon": x, "lat": y, "height": 30, "eirp": 47} for x, y in devices])
    made_up.write_area(Path("a.kml"), [[radar]], made_up.RULES | {"catBNeighborhoodDistanceKm": 60})
    settings = "sites: d.csv, area: a.kml, terrain: dem, itm_climate: 5, refractivity: 301, scheme: standard"
    Path("s.yaml").write_text(f"scenario: {{problem: move-list, {settings}}}")


def ground_m(*places, folder="dem"):
    return open_ground(str(Path(folder).absolute())).known_m(np.array(places))


@pytest.fixture
def host(monkeypatch, cli):
    monkeypatch.setattr(transfer, "PAUSES_S", (0,))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    elsewhere = b"Copernicus_DSM_COG_10_N00_00_E006_00_DEM\n"
    with serving({"/30/tileList.txt": elsewhere, "/90/tileList.txt": elsewhere}) as server:
        mirrors = "--data-url", server.url, "--terrain-url", server.url + "/{resolution}"
        server.fetch = lambda *words: cli(
            "fetch", "s.yaml", *mirrors, "--usgs-url", f"{server.url}/usgs", *words
        )
        yield server


@pytest.fixture
def inland(host):
    """Both sources have all four squares."""
    for corner, square in SQUARES.items():
        offer_usgs(host, corner, square)
        offer_copernicus(host, square)
    write_study()
    return host


def test_the_default_is_bare_earth_and_a_run_on_it_is_that_on_one_raster(inland, cli):
    ran = inland.fetch()
    assert ran.status == 0 and "Geological Survey" in ran.out
    assert sorted(url for url, _ in inland.asked) == sorted(map(usgs_url, SQUARES))
    ran = cli("run", "s.yaml")
    assert ran.status == 0 and "warning" not in ran.out + ran.err
    Path("whole.tif").write_bytes(raster(-118, 34, 2 * PIXELS, bare_earth))
    assert cli("run", "s.yaml", "--set", "terrain=whole.tif", "--set", "seed=1", "--out", "whole").status == 0
    tiled, whole = (pd.read_parquet(f"{out}/s.parquet").iloc[0] for out in ("results", "whole"))
    assert tiled["devices_kept"] == whole["devices_kept"] > 0
    assert tiled["peak_interference_dbm"] == pytest.approx(whole["peak_interference_dbm"], rel=1e-6)


def test_neighbours_that_differ_in_their_shared_margin_are_not_warned_of(inland, cli):
    offer_usgs(inland, "n33w117", (-117, 32), lambda *place: bare_earth(*place) + 8)
    assert inland.fetch().status == 0 and "warning" not in cli("run", "s.yaml", "--dry-run").out


def test_sea_is_sea_whether_its_tile_is_missing_or_void(inland, cli):
    def shore(land, sea):
        return lambda longitude, latitude: np.where(latitude > 33.05, land(longitude, latitude), sea)

    del inland.files[usgs_url("n33w118")]
    offer_usgs(inland, "n34w118", (-118, 33), shore(bare_earth, VOID))
    offer_copernicus(
        inland, (-118, 33), lambda x, y: 30.0 * (y > 33.045)
    )  # its shore lies a pixel farther out
    for listing in ("/30/tileList.txt", "/90/tileList.txt"):
        inland.files[listing] = inland.files[listing].replace(b"N32_00_W118", b"N00_00_W050")
    assert inland.fetch().status == 0
    assert ground_m(RADAR, (-117.3, 33.0), (-117.3, 33.03)).tolist() == [0, 0, 0]
    assert ground_m(DEVICES[2]) == pytest.approx(bare_earth(*DEVICES[2]), rel=1e-3)
    ran = cli("run", "s.yaml")
    assert ran.status == 0 and "warning" not in ran.out + ran.err
    inland.logins.clear()
    assert inland.fetch().status == 0 and not inland.logins  # not a single request


@pytest.mark.parametrize("lack", ["tile", "void"])
def test_land_past_the_border_comes_from_copernicus_and_the_run_says_so(inland, cli, lack):
    offer_usgs(inland, "n33w117", (-117, 32), lambda x, y: np.where(y > 32.95, bare_earth(x, y), VOID))
    if lack == "tile":
        del inland.files[usgs_url("n33w117")]
    assert inland.fetch().status == 0
    assert ground_m(DEVICES[0]) == pytest.approx(bare_earth(*DEVICES[0]) + TREES_M, rel=1e-3)
    assert ground_m(DEVICES[1]) == pytest.approx(bare_earth(*DEVICES[1]), rel=1e-3)
    across_seams = np.stack(np.meshgrid(*np.linspace([-117.05, 32.9], [-116.95, 33.05], 150).T), -1)
    assert not np.isnan(ground_m(*across_seams.reshape(-1, 2))).any()
    ran = cli("run", "s.yaml")
    assert (
        ran.status == 0 and "some of the terrain is the Copernicus" in ran.out and "disagree" not in ran.out
    )

    Path("dem/USGS_1_n33w117.tif").unlink(missing_ok=True)
    offer_usgs(inland, "n33w117", (-117, 32))
    assert inland.fetch().status == 0 and "warning" not in cli("run", "s.yaml", "--dry-run").out
    assert ground_m(DEVICES[0]) == pytest.approx(bare_earth(*DEVICES[0]), rel=1e-3)


@pytest.mark.parametrize(
    ("corner", "square"),
    [
        ("n22w158", (-158, 21)),  # Oahu
        ("n62w150", (-150, 61)),  # Anchorage
        ("n52e177", (177, 51)),  # Kiska, in the Aleutians
        ("n14e144", (144, 13)),  # Guam
        ("n19w067", (-67, 18)),  # Puerto Rico
        ("s14w171", (-171, -15)),  # American Samoa
    ],
)
def test_tiles_far_from_the_mainland_are_found_by_their_names(host, corner, square):
    radar, device = np.add(square, [[0.5, 0.5], [0.6, 0.6]]).tolist()
    offer_usgs(host, corner, square)
    write_study(radar, [device])
    assert host.fetch().status == 0 and visible("dem") == [str(Path(f"dem/USGS_1_{corner}.tif"))]
    assert ground_m(device) == pytest.approx(bare_earth(*device), rel=1e-3)


@pytest.mark.parametrize(("fault", "words"), [(403, "403"), (503, "503"), (b"<html/>", "no whole GeoTIFF")])
def test_no_other_failure_is_taken_for_a_missing_tile(inland, fault, words):
    inland.faults[usgs_url("n33w118")] = [fault] * 9
    ran = inland.fetch()
    assert ran.status == 1 and words in ran.err and all("USGS_1" in name for name in visible("dem"))


def test_outside_the_united_states_usgs_is_not_asked(host):
    offer_usgs(host, "n54w009", (-9, 53))
    offer_copernicus(host, (-9, 53))
    write_study((-8.5, 53.5), [(-8.4, 53.6)])
    assert host.fetch().status == 0 and [Path(name).name[:10] for name in visible("dem")] == ["Copernicus"]


@pytest.mark.parametrize(
    ("flags", "product"),
    [(["--terrain-source", "copernicus"], "WorldDEM-30"), (["--resolution", "90"], "WorldDEM™-90")],
)
def test_copernicus_stays_a_choice_with_its_whole_credit_and_a_warning(inland, cli, flags, product):
    ran = inland.fetch(*flags)
    assert f"produced using Copernicus {product} © DLR e.V. 2010-2014 and © Airbus" in ran.out
    assert f"do not incur any liability for any use of the Copernicus {product}" in ran.out
    assert ground_m(RADAR) == pytest.approx(bare_earth(*RADAR) + TREES_M, rel=1e-3)
    assert "shields the radar too much" in cli("run", "s.yaml", "--dry-run").out


def test_a_folder_keeps_its_source(inland):
    assert inland.fetch("--terrain-source", "copernicus").status == 0
    before, ran = visible("dem"), inland.fetch()
    assert ran.status == 0 and "set terrain to a new folder" in ran.out
    assert inland.fetch("--terrain-source", "usgs").status == 2 and visible("dem") == before
    assert inland.fetch("--set", "terrain=new").status == 0
    assert ground_m(RADAR, folder="new") == pytest.approx(bare_earth(*RADAR), rel=1e-3)


def test_a_dry_run_lists_the_tiles_and_fetches_none(inland):
    ran = inland.fetch("--dry-run")
    assert all(usgs_url(corner) in ran.out for corner in SQUARES) and not visible("dem")


def test_a_gap_says_to_fetch_again_which_closes_it(inland, cli):
    assert inland.fetch("--set", "neighbourhood_km=25").status == 0
    ran = cli("run", "s.yaml")
    assert ran.status == 2 and "'pzbf fetch CONFIG' again" in ran.err
    assert inland.fetch().status == cli("run", "s.yaml").status == 0
