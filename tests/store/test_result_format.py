"""What a result file holds: geographies in pieces, no absolute paths; and the files of format 1."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from pzbf.scenarios.experiment import Case, Experiment
from pzbf.store import geography_footer
from pzbf.store.relative_paths import ShortPaths
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult
from tests.helpers import FIXTURES, SMALL, made_up


@pytest.fixture
def study(tmp_path, tmp_path_factory):
    """Steering over a raster, with every file named by its absolute path and the raster far away."""
    data = tmp_path_factory.mktemp("private data")
    settings = made_up.write_study(tmp_path, made_up.random_devices(8), [made_up.CENTRE])
    settings |= {"terrain": made_up.write_hills(data / "hills.tif"), "rule": "median", "antennas": 2}
    cases = [{"scheme": "fast", "itu_maps": made_up.write_maps(data / "itu")}]
    (tmp_path / "study.yaml").write_text(json.dumps({"scenario": settings, "cases": cases}, default=str))
    return settings


@pytest.mark.usefixtures("without_the_verify_picture")
def test_no_absolute_path_is_stored_and_verify_still_finds_the_rasters(study, tmp_path, cli):
    assert cli("run", "study.yaml").status == 0
    file = ResultFile(tmp_path / "results/study.parquet")
    row = file.table().to_pylist()[0]
    assert (row["sites"], row["terrain"], row["label"]) == ("devices.csv", "hills.tif", "fast, itu_maps=itu")
    whole = repr([row, file.metadata, [each.as_json() for each in file.geographies.values()]])
    assert str(tmp_path.parent) not in whole and tmp_path.name not in whole and "private" not in whole
    assert cli("verify", file.path).status == 0

    (tmp_path / "sent").mkdir()
    sent = shutil.copy(file.path, tmp_path / "sent")
    ran = cli("verify", sent)
    assert ran.status == 2 and "--set terrain=PATH" in ran.err
    assert cli("verify", sent, "--set", f"terrain={study['terrain']}").status == 0
    other = made_up.write_raster(tmp_path / "other.tif", made_up.hill_grid() + 1, -85, 37, 1 / 300)
    assert "not the terrain" in cli("verify", sent, "--set", f"terrain={other}").err


def test_swept_files_of_one_name_stay_apart():
    typed = [
        "/home/ann/2025/sites.csv",
        "/home/ann/2026/sites.csv",
        r"C:\Users\ann\a.csv",
        "/ann/b.csv",
        "b.csv",
    ]
    short = ShortPaths(Experiment("x", [Case("", {}, {"sites": typed})])).experiment()
    assert short.cases[0].sweep["sites"] == [
        "2025/sites.csv",
        "2026/sites.csv",
        "a.csv",
        "ann/b.csv",
        "b.csv",
    ]


def test_a_message_keeps_a_files_name_and_not_its_folder(tmp_path, cli):
    (tmp_path / "broken.py").write_text("def scheme(instance):\n    open('/home/ann/bit/s.npz')\n")
    (tmp_path / "own.yaml").write_text(f"scenario: {SMALL | {'scheme': 'broken:scheme'}}")
    assert cli("run", "own.yaml").status == 1
    assert "directory: 's.npz'" in pd.read_parquet("results/own.parquet")["message"][0]


def test_a_geography_is_cut_into_pieces_and_a_lost_piece_is_named(study, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(geography_footer, "PIECE_BYTES", 5000)
    assert cli("run", "study.yaml").status == 0
    path = tmp_path / "results/study.parquet"
    footer = pq.read_metadata(path).metadata
    pieces = [key for key in footer if key.startswith(b"pzbf.geography.")]
    assert len(pieces) > 2 and max(len(footer[key]) for key in pieces) == 5000
    assert all(digest == each.digest for digest, each in ResultFile(path).geographies.items())
    del footer[pieces[1]], footer[b"ARROW:schema"]
    pq.write_table(pq.read_table(path).replace_schema_metadata(footer), path)
    ran = cli("plot")
    assert ran.status == 2 and "study.parquet is damaged" in ran.err


@pytest.mark.parametrize("padding", [0, 80_000_000])
def test_areas_of_format_1_open_whole_even_past_pyarrows_limit(padding, tmp_path, cli):
    """The fixture and its export are release 1.1.0's own. Padding stands for a coast's worth of devices."""
    table, path = pq.read_table(FIXTURES / "format-1-areas.parquet"), tmp_path / "results/old.parquet"
    path.parent.mkdir()
    pq.write_table(
        table.replace_schema_metadata({"pzbf": table.schema.metadata[b"pzbf"] + b" " * padding}), path
    )
    if padding:
        with pytest.raises(OSError, match="size limit"):
            pd.read_parquet(path)
    assert repr(ResultFile(path).table(table.column_names).to_pylist()) == repr(table.to_pylist())
    if not padding:
        assert cli("export", path, "--row", 1, "--out", "devices.csv").status == 0
        pd.testing.assert_frame_equal(
            pd.read_csv("devices.csv").drop(columns="list"), pd.read_csv(FIXTURES / "format-1-areas.csv")
        )
        assert cli("plot").status == 0 and cli("verify", path).status == 0


def test_areas_of_format_2_open_whole(cli):
    """A move list with its list of devices; and beams of sectors with their own tilts."""
    path = FIXTURES / "format-2-areas.parquet"
    table, file = pq.read_table(path), ResultFile(path)
    assert repr(file.table(table.column_names).to_pylist()) == repr(table.to_pylist())
    assert cli("export", path, "--row", 0, "--out", "devices.csv").status == 0
    pd.testing.assert_frame_equal(
        pd.read_csv("devices.csv").drop(columns="list"), pd.read_csv(FIXTURES / "format-2-areas.csv")
    )
    result = StoredResult.read(file)
    assert set(result.world(result.frame.iloc[1]).downtilt_deg) == {0, 4, 8}


def test_a_result_of_format_1_opens_whole_plots_and_exports(cli):
    path = FIXTURES / "format-1.parquet"
    result = StoredResult.read(ResultFile(path))
    assert result.metadata["format_version"] == 1
    pd.testing.assert_frame_equal(result.frame[pq.read_schema(path).names], pd.read_parquet(path))
    assert result.world(result.frame.iloc[0]).geography.names[0] == "Site 01"
    assert (
        cli("plot", "--results", FIXTURES).status == 0
        and Path("figures/format-1.png").stat().st_size > 10_000
    )
    assert cli("export", path).status == 0
