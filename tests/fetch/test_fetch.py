"""`pzbf fetch`, against a server of this test's own that cuts, corrupts and loses its replies."""

import hashlib
import re
import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pzbf
from pzbf.fetch import transfer, winnforum
from pzbf.fetch.coverage import crossed_squares
from pzbf.scenarios.geographies import Geographies
from tests.helpers import PUBLIC_DATA, ROOT, made_up, needs_public_data
from tests.helpers.fetch_host import serving, visible
from tests.helpers.files import zipped
from tests.helpers.made_up import GEOD, RULES, away

MIDDLE = (-85.1, 36.5)  # at sea; the land begins at 85 degrees west
DEVICES = [d | {"longitude": abs(d["longitude"] + 84.5) / 3 - 84.98} for d in made_up.random_devices(12)]
TILE = "Copernicus_DSM_COG_10_N36_00_W085_00_DEM"
TILE_URL, AREAS_URL = f"/30/{TILE}/{TILE}.tif", "/repository/data/E-DPAs.kml"


def tile(folder, west=-85, **options):
    """As the bucket's: pixels centred on whole degrees, without the last row and column."""
    grid = made_up.hill_grid(west - 1 / 600, 37 + 1 / 600)
    path = made_up.write_raster(folder / "tile", grid, west - 1 / 600, 37 + 1 / 600, 1 / 300, **options)
    return path.read_bytes()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = made_up.write_maps(tmp_path_factory.mktemp("host"))
    areas = made_up.write_area(folder / "a.kml", [made_up.square(2, MIDDLE)]).read_bytes()
    devices = zipped({"devices.csv": made_up.write_devices(folder / "d.csv", DEVICES).read_text()})
    public = {name: (folder / name).read_bytes() for name in ("TropoClim.txt", "n050.txt")}
    public |= {"E-DPAs.kml": areas + b" " * 100_000, "P-DPAs.kml": areas.replace(b"Range", b"FAR RANGE")}
    public |= {"Range_reg_grant.json.zip": devices, winnforum.NATIONWIDE: devices}
    listed = f"{TILE}\r\n{TILE.replace('N36', 'N50')}\r\n".encode()
    served = {f"/repository/data/{name}": body for name, body in public.items()}
    return served | {
        TILE_URL: tile(folder, compress="deflate"),
        "/30/tileList.txt": listed,
        "/90/tileList.txt": listed,
    }


@pytest.fixture
def host(files, monkeypatch, cli):
    pinned = {
        Path(url).name: (f"data/{Path(url).name}", hashlib.sha256(body).hexdigest())
        for url, body in files.items()
    }
    monkeypatch.setattr(winnforum, "registry", lambda: pinned)
    monkeypatch.setattr(transfer, "PAUSES_S", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(files) as server:
        mirrors = "--data-url", f"{server.url}/repository", "--terrain-url", server.url + "/{resolution}"
        server.fetch = lambda *words: cli("fetch", *mirrors, *words)
        yield server


def test_a_real_area_is_two_commands_and_then_needs_no_network(host, cli, monkeypatch):
    ran = host.fetch("range")
    assert ran.status == 0 and ran.out.index("Apache-2.0") < ran.out.index("DLR") < ran.out.index(" MB")
    assert [url for url, _ in host.asked if url.endswith(".tif")] == [TILE_URL]
    assert visible("terrain") == [
        str(Path(f"terrain/{TILE}.tif")),
        str(Path("terrain/sea/sea_N36_00_W086.tif")),
    ]

    def refuse(*_):
        raise AssertionError("the network was opened")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    assert host.fetch("Range").status == host.fetch("Range.yaml").status == 0
    ran = cli("run", "Range.yaml")
    assert ran.status == 0 and "Copernicus DEM" in ran.out and (ran.out + ran.err).count("warning") == 1
    rows = pd.read_parquet("results/Range.parquet")
    assert (
        (rows["protect"] == "cells").all()
        and rows["itm_climate"].isna().all()
        and rows["devices_near"][0] > 3
    )


@pytest.mark.parametrize("takes_ranges", [True, False])
def test_cut_busy_and_corrupt_replies_are_tried_again(host, takes_ranges):
    host.takes_ranges, whole = takes_ranges, host.files[TILE_URL]
    host.faults = {AREAS_URL: ["cut", 503], TILE_URL: [whole[:9000] + bytes(50) + whole[9050:], "cut", 429]}
    assert host.fetch("Range").status == 0
    assert Path(f"terrain/{TILE}.tif").read_bytes() == whole
    assert Path("data/E-DPAs.kml").read_bytes() == host.files[AREAS_URL]
    assert [span for url, span in host.asked if url == AREAS_URL] == [None, "bytes=32768-", "bytes=32768-"]


def test_a_later_call_goes_on_where_one_gave_up(host):
    host.faults = {TILE_URL: ["cut", 500, 500, 500]}
    ran = host.fetch("Range")
    assert ran.status == 1 and "500" in ran.err and "again" in ran.err and not visible("terrain")
    host.asked.clear()
    assert host.fetch("Range").status == 0 and host.asked == [(TILE_URL, "bytes=32768-")]


@pytest.mark.parametrize(
    ("url", "body", "words"),
    [
        (AREAS_URL, lambda _: b"<kml/>", "known checksum"),
        (AREAS_URL, lambda _: None, "404"),
        (TILE_URL, lambda _: None, "404"),  # it is listed, so it is no sea
        (TILE_URL, lambda _: b"<html>Sign in to this network</html>", "no whole GeoTIFF"),
        (TILE_URL, lambda folder: tile(folder)[:200_000], "no whole GeoTIFF"),
        (TILE_URL, lambda folder: tile(folder, -84), "another place"),
        ("/30/tileList.txt", lambda _: b"<Error><Code>SlowDown</Code></Error>", "no list of tiles"),
    ],
)
def test_a_file_that_never_comes_right_is_named_and_absent(host, tmp_path_factory, url, body, words):
    host.files[url] = body(tmp_path_factory.mktemp("bad"))
    ran = host.fetch("Range")
    assert ran.status == 1 and words in ran.err and url in ran.err and "Traceback" not in ran.err
    assert Path(url).name not in " ".join(visible())


def test_a_host_that_is_down_is_named(host):
    host.shutdown()
    host.server_close()
    ran = host.fetch("Range")
    assert ran.status == 1 and "cannot be reached" in ran.err and not visible()


def test_no_login_of_netrc_is_sent_even_after_a_redirect(host, files, monkeypatch):
    Path("netrc").write_text("default login me password secret\n")
    monkeypatch.setenv("NETRC", str(Path("netrc").absolute()))
    with serving(files) as other:
        host.moved = {TILE_URL: other.url + TILE_URL}
        assert host.fetch("Range").status == 0
    assert set(host.logins) == set(other.logins) == {None}


def test_a_login_in_a_mirrors_address_goes_to_that_mirror_alone(host, files):
    mirror = host.url.replace("//", "//me:word@") + "/repository"
    with serving(files) as other:
        host.moved = {AREAS_URL: other.url + AREAS_URL}
        assert host.fetch("Range", "--no-terrain", "--data-url", mirror).status == 0
    assert set(host.logins) == {"Basic bWU6d29yZA=="} and set(other.logins) == {None}


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_certificate_error_is_named_and_its_remedy_works(host, files, monkeypatch):
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert"
    subject = "-subj /CN=mirror -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{make} {subject}".split(), check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("cert", "key")
    with serving(files, tls) as secure:
        words = "Range", "--no-terrain", "--data-url", f"{secure.url}/repository"
        ran = host.fetch(*words)
        assert ran.status == 1 and "certificate" in ran.err and "signed" in ran.err
        assert "REQUESTS_CA_BUNDLE" in ran.err and "network up" not in ran.err
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "nowhere")
        ran = host.fetch(*words)
        assert ran.status == 1 and "certificate" in ran.err and "nowhere" in ran.err
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "cert")
        assert host.fetch(*words).status == 0


def test_a_tile_that_only_the_coarser_product_has_is_land(host):
    coarse = TILE.replace("_10_", "_30_")
    host.files["/30/tileList.txt"] = TILE.replace("N36", "N50").encode()
    host.files[f"/90/{coarse}/{coarse}.tif"] = host.files[TILE_URL]
    assert host.fetch("far range").status == 0 and Path(f"terrain/{coarse}.tif").exists()
    assert winnforum.NATIONWIDE in Path("FAR-RANGE.yaml").read_text()


def test_nothing_of_the_users_is_lost_and_a_dry_run_writes_no_data(host):
    assert "E-DPAs.kml" in host.fetch("Range", "--dry-run").out and not visible()
    assert "did you mean 'Range'" in host.fetch("Rang").err
    assert host.fetch("Range", "--no-terrain").status == 0 and not visible("terrain")
    Path("Range.yaml").rename("level.yaml")
    assert TILE_URL in host.fetch("Range", "--dry-run").out and not visible("terrain")
    Path("level.yaml").rename("Range.yaml")
    Path("data/n050.txt").write_text("my own")
    assert host.fetch("Range.yaml").status == 0 and Path("data/n050.txt").read_text() == "my own"
    ran = host.fetch("Range")
    assert (
        "kept Range.yaml" in ran.out and Path(re.findall(r"kept as (.*)", ran.out)[0]).read_text() == "my own"
    )


def test_a_scenario_gets_the_public_files_that_it_names(host):
    settings = (
        "sites: in/Range_reg_grant.json.zip, area: E-DPAs.kml, itu_maps: itu, terrain: dem, rule: median"
    )
    Path("mine.yaml").write_text(f"scenario: {{{settings}}}")
    assert host.fetch("mine.yaml").status == 0
    assert {Path(name).parts[0] for name in visible()} == {"mine.yaml", "E-DPAs.kml", "in", "itu", "dem"}


@pytest.mark.parametrize("middle", [(-84.5, 36.5), (179.8, -16.9), (10.3, 69.4)])
@pytest.mark.parametrize("rule", [True, False])
def test_the_squares_are_those_that_the_paths_cross(tmp_path, middle, rule):
    rng = np.random.default_rng(3)
    sites = [away(rng.uniform(-40, 130), rng.uniform(30, 260), middle) for _ in range(12)]
    settings = {
        "sites": made_up.write_devices(tmp_path / "s.csv", [{"lon": x, "lat": y} for x, y in sites]),
        "area": made_up.write_area(tmp_path / "a.kml", [made_up.square(12, middle)], RULES),
        "terrain": "sea-level",
    }
    scenario = pzbf.Scenario(**settings, **{"rule": "median", "neighbourhood_km": 200} if rule else {})
    found = crossed_squares(scenario, Geographies().geography(scenario, tmp_path))

    steps, reach_m = np.linspace(-11.9, 11.9, 25), 200e3 if rule else np.inf
    places = [away(0, north, away(90, east, middle)) for east in steps[[0, -1]] for north in steps]
    paths = [(*site, *place) for site in sites for place in places if GEOD.inv(*site, *place)[2] < reach_m]
    passed = np.vstack([GEOD.npts(*path, 300) for path in paths])

    def squares(shift):
        east, north = np.floor(passed + shift).astype(int).T
        return set(zip(((east + 180) % 360 - 180).tolist(), north.tolist(), strict=True))

    beside = [squares([east, north]) for east in (-0.05, 0.05) for north in (-0.03, 0.03)]
    assert len(found) > 3 and squares(0) <= found <= set.union(*beside)


def test_only_fetch_imports_what_downloads():
    pattern = re.compile(r"\b(import|require\(.|from) ?(requests|pooch|urllib|http|socket|ftplib)\b")
    users = {
        path.parent.name for path in (ROOT / "pzbf").rglob("*.py") if pattern.search(path.read_text("utf-8"))
    }
    assert users == {"fetch"}


@needs_public_data
def test_the_pinned_checksums_are_those_of_the_published_files():
    for name in ("cbrs/P-DPAs.kml", "cbrs/West14_reg_grant.json.zip", "itu/n050.txt", "itu/TropoClim.txt"):
        assert winnforum.item(PUBLIC_DATA / "data" / name, winnforum.URL).is_present()
    assert winnforum.devices_of("east 8") == "East8_reg_grant.json.zip"
