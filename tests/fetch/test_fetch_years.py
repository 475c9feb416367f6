"""`pzbf fetch` gets the area files of both rules, and a run reads those of its own rule."""

import dataclasses
import hashlib
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml

from pzbf.fetch import transfer, winnforum
from pzbf.scenarios.area_years import EDITIONS
from tests.helpers import PUBLIC_DATA, made_up, needs_public_data
from tests.helpers.fetch_host import serving
from tests.helpers.files import zipped
from tests.scenarios.test_area_years import OF_2020, OF_2024

NEW, OLD = "/928c3150adf7b31e53a96b695bf1fbdd3284ecb2", "/6be2d1458211e1154ae9e1f7128f99279bd5175e"
TEST_DATA = f"{NEW}/src/harness/testcases/testdata/ipr_8"
# By its name here: each file's place in the repository, its distances and its areas.
AREAS = {
    "E-DPAs.kml": (f"{NEW}/data/ntia/E-DPAs.kml", OF_2024, ["LongBeach"]),
    "E-DPAs-1.0.8.kml": (f"{OLD}/data/ntia/E-DPAs.kml", OF_2020, ["Long Beach", "Hawaii1"]),
    "P-DPAs.kml": (f"{NEW}/data/ntia/P-DPAs.kml", OF_2020, ["BATH"]),
    "P-DPAs-2.0.6.kml": (f"{TEST_DATA}/P-DPAs.kml", OF_2024, ["BATH", "HAWAII"]),
    "GB-DPAs.kml": (f"{TEST_DATA}/GB-DPAs.kml", OF_2024, ["FtSill-1"]),
}
NEAR = {"median": 1, "percentile": 2}  # of the devices at 30 and 100 km


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = made_up.write_maps(tmp_path_factory.mktemp("host"))
    served = {f"{NEW}/data/itu/{path.name}": path.read_bytes() for path in folder.iterdir()}
    for url, distances, names in AREAS.values():
        text = made_up.write_area(folder / "a.kml", [[made_up.CENTRE]], distances).read_text()
        mark = text[text.index("<Placemark>") : text.index("</kml>")]
        served[url] = text.replace(mark, "".join(mark.replace("Range", name) for name in names)).encode()
    devices = "lon,lat,height\n" + "".join("{},{},30\n".format(*made_up.away(0, km)) for km in (30, 100))
    return served | {
        f"{NEW}/data/research/deployment_models/{winnforum.NATIONWIDE}": zipped({"devices.csv": devices})
    }


@pytest.fixture
def host(files, monkeypatch, cli):
    """The repository's own paths, with the checksums of the made-up files."""
    sums = {url: hashlib.sha256(body).hexdigest() for url, body in files.items()}
    pinned = {name: (path, sums.get(f"{NEW}/{path}")) for name, (path, _) in winnforum.registry().items()}
    for name, (url, *_) in AREAS.items():
        pinned[name] = pinned[name][0], sums[url]
        monkeypatch.setitem(EDITIONS, name, dataclasses.replace(EDITIONS[name], sha256=sums[url]))
    monkeypatch.setattr(winnforum, "registry", lambda: pinned)
    monkeypatch.setattr(transfer, "PAUSES_S", ())
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(files) as server:
        server.fetch = lambda *words: cli("fetch", "--no-terrain", "--data-url", server.url + NEW, *words)
        yield server


def near_by_rule(cli, name, *words):
    """The neighbours under each rule of a run, and what it printed."""
    ran = cli("run", f"{name}.yaml", "--set", "scheme=standard", *words)
    assert ran.status == 0
    rows = pd.read_parquet(f"results/{name}.parquet")
    return dict(zip(rows["rule"], rows["devices_near"], strict=True)), ran.out


@pytest.mark.parametrize(
    ("name", "file", "rule"),
    [
        ("LongBeach", "E-DPAs.kml", "median"),
        ("BATH", "P-DPAs-2.0.6.kml", "median"),
        ("HAWAII", "P-DPAs-2.0.6.kml", "median"),
        ("FtSill-1", "GB-DPAs.kml", "median"),
        ("Hawaii1", "E-DPAs-1.0.8.kml", "percentile"),
    ],
)
def test_an_area_comes_with_the_file_and_the_rule_of_its_year(host, cli, name, file, rule):
    assert host.fetch(name.lower()).status == 0
    assert yaml.safe_load(Path(f"{name}.yaml").read_text())["scenario"]["area"] == f"data/{file}"
    near, out = near_by_rule(cli, name)
    assert near == {rule: NEAR[rule]} and "NTIA's files" not in out


@pytest.mark.parametrize("name", ["LongBeach", "BATH"])
def test_a_fetched_scenario_follows_its_rule_when_that_is_set_or_swept(host, cli, name):
    assert host.fetch(name).status == 0
    near, out = near_by_rule(cli, name, "--set", "rule=percentile")
    assert near == {"percentile": 2} and "is read in place of" in out and "NTIA's files" not in out
    with Path(f"{name}.yaml").open("a") as file:
        file.write("sweep: {rule: [median, percentile]}")
    assert near_by_rule(cli, name)[0] == NEAR
    areas = pd.read_parquet(f"results/{name}.parquet")
    assert [EDITIONS[Path(area).name].rule for area in areas["area"]] == areas["rule"].tolist()


def test_a_sweep_over_areas_and_rules_counts_each_area_once(host, cli):
    assert host.fetch("all").status == 0
    scenario = yaml.safe_load(Path("all.yaml").read_text())["scenario"]
    sweep = {"area_name": scenario.pop("area_name"), "rule": ["median", "percentile"]}
    Path("all.yaml").write_text(yaml.safe_dump({"scenario": scenario, "sweep": sweep}))
    assert "total of 1 areas" in near_by_rule(cli, "all")[1]


def test_all_areas_are_those_of_the_rules_year(host, cli):
    assert host.fetch("all").status == 0
    near_by_rule(cli, "all", "--set", "rule=percentile")
    assert pd.read_parquet("results/all.parquet")["area_name"].tolist() == ["Long Beach", "Hawaii1"]


def test_a_folder_of_an_older_release_warns_until_it_is_fetched_again(host, cli):
    assert host.fetch("BATH").status == 0
    Path("BATH.yaml").write_text(Path("BATH.yaml").read_text().replace("-2.0.6", ""))
    Path("data/P-DPAs-2.0.6.kml").unlink()
    near, out = near_by_rule(cli, "BATH")
    assert near == {"median": 2} and "median needs those of 2024" in out
    assert host.fetch("BATH.yaml").status == 0
    near, out = near_by_rule(cli, "BATH")
    assert near == {"median": 1} and "NTIA's files" not in out


@pytest.mark.parametrize("name", ["LongBeach", "HAWAII"])
def test_an_edited_file_or_an_area_of_one_year_is_warned_of_and_not_exchanged(host, cli, name):
    assert host.fetch(name).status == 0
    edited = Path("data/E-DPAs.kml").read_text().replace("-120", "-130")
    Path("data/E-DPAs.kml").write_text(edited)
    for again in (f"{name}.yaml", "BATH"):
        assert host.fetch(again).status == 0 and Path("data/E-DPAs.kml").read_text() == edited
    near, out = near_by_rule(cli, name, "--set", "rule=percentile")
    assert near == {"percentile": 1} and "percentile needs those of 2020 and 2021" in out


def test_a_mirror_of_one_commit_still_serves(host):
    host.files = {url.replace(NEW, "/mirror"): body for url, body in host.files.items()}
    ran = host.fetch("LongBeach", "--data-url", f"{host.url}/mirror")
    assert ran.status == 0 and "without the areas for rule: percentile" in ran.out
    assert f"/mirror{OLD}/data/ntia/E-DPAs.kml" in ran.out and Path("LongBeach.yaml").exists()


def test_a_failed_download_does_not_change_an_areas_rule(host):
    host.faults[AREAS["P-DPAs-2.0.6.kml"][0]] = [503]
    ran = host.fetch("BATH")
    assert ran.status == 1 and "P-DPAs-2.0.6.kml" in ran.err and not Path("BATH.yaml").exists()


def test_an_edited_file_of_other_areas_stays_where_it_is(host):
    assert host.fetch("BATH").status == 0
    edited = Path("data/P-DPAs-2.0.6.kml").read_text().replace("-120", "-130")
    Path("data/P-DPAs-2.0.6.kml").write_text(edited)
    assert host.fetch("LongBeach").status == 0 and Path("data/P-DPAs-2.0.6.kml").read_text() == edited


@needs_public_data
def test_the_editions_checksums_are_those_of_the_published_files():
    packed = {
        "E-DPAs.kml": "E-DPAs.kmz",
        "E-DPAs-1.0.8.kml": "E-DPAs-1.08.kmz",
        "P-DPAs-2.0.6.kml": "P-DPAs-2.0.6.kmz",
        "GB-DPAs.kml": "GB-DPAs-2.0.6.kmz",
    }
    for name, archive in packed.items():
        with zipfile.ZipFile(PUBLIC_DATA / "data/cbrs" / archive) as kmz:
            assert hashlib.sha256(kmz.read("doc.kml")).hexdigest() == winnforum.registry()[name][1]
