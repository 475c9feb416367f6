"""Real areas from the command line: West14 at sea level, West9 on its terrain, and the coast.

Most of these tables need WInnForum's public files, which `pzbf fetch` gets for the scenarios in docs/studies.
CBRS_DATA names their folder and CBRS_TERRAIN that of West9's tiles, if they are others.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.trees import HERE, NO_HISTORY, ONE_THREAD, RELEASE_1_2, ROOT, Tree
from pzbf.formats.areas import AreaFile

POINTS = 40  # evenly round the area's edge, as for the reference times
REFERENCE_S = {"median": 43.0, "percentile": 459.0}  # WInnForum's model at sea level, on one core
FIELD = {"array_error_db": -20, "azimuth_error_deg": 2, "tilt_error_deg": 1, "scatter_db": -13}
GRANTS = FIELD | {"coordination": "grants", "scheme": "fast", "antenna_rows": 4, "protect": "cells"}
NO_DATA = [["Not run"], ["Run pzbf fetch on each scenario in docs/studies"]]
OPEN_SEA = [*(f"East{n}" for n in range(1, 27)), *(f"West{n}" for n in range(1, 15))]
SOME_OF_THE_COAST = OPEN_SEA[::4]


class Ran(NamedTuple):
    rows: pd.DataFrame
    cpu_s: float  # of all its processes
    clock_s: float
    peak_mb: float  # of the largest process
    file: Path


def _public_files(sites: str) -> dict[str, Any] | None:
    """The settings that name the data, if it is there."""
    folder = Path(os.environ.get("CBRS_DATA", ROOT / "docs/studies/data")).resolve()
    areas = sorted(folder.glob("E-DPAs.km[lz]"))
    if not areas or not (folder / sites).is_file() or not (folder / "n050.txt").is_file():
        return None
    return {
        "sites": str(folder / sites),
        "area": str(areas[0]),
        "itu_maps": str(folder),
        "terrain": "sea-level",
    }


def _west14(scratch: Path) -> dict[str, Any] | None:
    import shapely

    if (files := _public_files("West14_reg_grant.json.zip")) is None:
        return None
    edge = shapely.LinearRing(AreaFile.read(Path(files["area"])).area("West14").polygons[0][0])
    points = shapely.get_coordinates(
        shapely.line_interpolate_point(edge, np.arange(POINTS) / POINTS, normalized=True)
    )
    (scratch / "points.json").write_text(
        json.dumps({"type": "MultiPoint", "coordinates": points.round(6).tolist()})
    )
    return files | {"area_name": "West14", "protection_points": "points.json"}


def _command(scratch: Path, sections: dict[str, Any], tree: Tree = HERE, jobs: int = 1) -> Ran:
    """`pzbf run` on a scenario file with these sections, in a fresh process."""
    (scratch / "one.yaml").write_text(json.dumps(sections))
    path, start = Path(tempfile.mkdtemp(dir=scratch), "one.parquet"), time.perf_counter()
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(tree.tree)}
    command = [
        sys.executable,
        "-m",
        "pzbf",
        "run",
        "one.yaml",
        "--jobs",
        str(jobs),
        "--out",
        str(path.parent),
    ]
    process = subprocess.Popen(
        command, cwd=scratch, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    clock_s = time.perf_counter() - start
    if status:
        raise RuntimeError(f"pzbf failed on {sections}")
    rows = pd.read_parquet(path)
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Ran(rows, usage.ru_utime + usage.ru_stime, clock_s, peak_mb, path)


def _run(scratch: Path, settings: dict[str, Any]) -> tuple[pd.Series, float, float]:
    """One row, with its command's CPU seconds and peak memory in MB."""
    ran = _command(scratch, {"scenario": settings})
    return ran.rows.iloc[0], ran.cpu_s, ran.peak_mb


def coast() -> list[list[str]]:
    """Both lists with `protect: cells`, at sea level. Release 1.2.0 takes each mast as one device."""
    if (files := _public_files("NationWide_CatB.csv.zip")) is None:
        return NO_DATA
    if not RELEASE_1_2.tree:
        return NO_HISTORY
    study = files | {"problem": "move-list", "protect": "cells"}
    runs = {
        "Release 1.2.0": (study, RELEASE_1_2),
        "The same devices, with `mast_sectors: false`": (study | {"mast_sectors": False}, HERE),
        "Three sectors per mast": (study, HERE),
    }
    rows, seconds = [["Study", "Devices near", "CPU s", "Speed-up over 1.2.0", "Memory (MB)"]], []
    for name, (settings, tree) in runs.items():
        with tempfile.TemporaryDirectory() as folder:
            _command(Path(folder), {"scenario": settings | {"area_name": "West5"}}, tree)  # it compiles
            ran = _command(
                Path(folder), {"scenario": settings, "sweep": {"area_name": SOME_OF_THE_COAST}}, tree
            )
        seconds.append(ran.cpu_s)
        near = ran.rows.groupby("area_name")["devices_near"].max().sum()
        rows.append(
            [name, f"{near:,}", f"{ran.cpu_s:.0f}", f"{seconds[0] / ran.cpu_s:.2f}", f"{ran.peak_mb:,.0f}"]
        )
        print(*rows[-1], file=sys.stderr)  # each takes minutes
    return rows


def terrain() -> list[list[str]]:
    """West9's lists over the whole area, on real terrain: both on one core, and ours alone on two."""
    tiles = Path(os.environ.get("CBRS_TERRAIN", ROOT / "docs/studies/terrain")).resolve()
    if (files := _public_files("West9_reg_grant.json.zip")) is None or not tiles.is_dir():
        return NO_DATA
    ground = {"terrain": str(tiles), "terrain_gaps": "sea-level", "terrain_depths": "land"}
    study = files | ground | {"problem": "move-list", "area_name": "West9", "protect": "cells"}
    rows = [["Lists", "Cores", "Moved", "CPU s", "Wall-clock s", "Memory (MB)"]]
    for schemes, cores in ((["standard", "fast"], 1), (["fast"], 2)):
        with tempfile.TemporaryDirectory() as folder:
            ran = _command(Path(folder), {"scenario": study, "sweep": {"scheme": schemes}}, jobs=cores)
        moved = " and ".join(f"{len(each):,}" for each in ran.rows["moved"])
        costs = f"{ran.cpu_s:.0f}", f"{ran.clock_s:.0f}", f"{ran.peak_mb:,.0f}"
        rows.append([" and ".join(f"`{name}`" for name in schemes), str(cores), moved, *costs])
    return rows


def _write_hills(path: Path, per_degree: int = 1200) -> None:
    """Made-up hills north-east of a straight shore, over all of West14's neighbourhood; 3 seconds a pixel."""
    import rasterio

    west, north, width, height = -120.0, 35.0, 5 * per_degree, 5 * per_degree
    place = {
        "crs": "EPSG:4326",
        "transform": rasterio.Affine(1 / per_degree, 0, west, 0, -1 / per_degree, north),
    }
    shape = {"width": width, "height": height, "count": 1, "dtype": "int16"}
    with rasterio.open(path, "w", tiled=True, compress="deflate", **place, **shape) as raster:
        for top in range(0, height, 256):
            rows = np.arange(top, min(top + 256, height))[:, None]
            longitude, latitude = west + np.arange(width) / per_degree, north - rows / per_degree
            inland = np.clip(longitude + 117.3 + 0.8 * (latitude - 33), 0, 1)
            waves = sum(
                np.sin(k * longitude + k) * np.cos(1.3 * k * latitude) * 20 / k for k in (23, 71, 190, 530)
            )
            metres = 500 * inland * (1.4 + waves)
            raster.write(metres.astype("int16"), 1, window=((top, top + len(rows)), (0, width)))


def move_lists() -> list[list[str]]:
    header = ["Ground", "Rule", "Scheme", "Kept", "Bound", "Peak (dBm)", "List (s)", "Command (CPU s)"]
    rows = [[*header, "Speed-up of the list; of the command", "Memory (MB)"]]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if (west14 := _west14(scratch)) is None:
            return NO_DATA
        _write_hills(scratch / "hills.tif")
        for terrain in ("sea-level", "hills.tif"):
            for rule, reference in REFERENCE_S.items():
                for scheme in ("standard", "fast"):
                    study = {"problem": "move-list", "terrain": terrain, "rule": rule, "scheme": scheme}
                    row, seconds, memory = _run(scratch, west14 | study)
                    counts = (f"{row[name]:,}" for name in ("devices_kept", "devices_kept_bound"))
                    times = f"{row['seconds']:.2f}", f"{seconds:.1f}"
                    ratios = f"{reference / row['seconds']:.0f}; {reference / seconds:.0f}"
                    peak = f"{row['peak_interference_dbm']:.2f}"
                    rows.append([terrain, rule, scheme, *counts, peak, *times, ratios, f"{memory:.0f}"])
    return rows


def _west14_at_fixed_air() -> dict[str, Any] | None:
    files = _public_files("West14_reg_grant.json.zip")
    air = {"itu_maps": None, "itm_climate": 5, "refractivity": 301}
    return files and files | air | {"area_name": "West14", "rule": "median", "protect": "cells"}


def _grants_table(first: str, studies: dict[str, dict[str, Any]]) -> list[list[str]]:
    rows, times = [[first, "Sum rate", "Links", "Peak (dBm)", "CPU s", "Relative time", "Memory (MB)"]], []
    for name, study in studies.items():
        with tempfile.TemporaryDirectory() as folder:
            row, seconds, memory = _run(Path(folder), GRANTS | study)
        times.append(seconds)
        counts = (f"{row[column]:,.0f}" for column in ("sum_rate", "links_served"))
        costs = f"{seconds:.0f}", f"{seconds / times[0]:.1f}", f"{memory:,.0f}"
        rows.append([name, *counts, f"{row['peak_interference_dbm']:.2f}", *costs])
        print(*rows[-1], file=sys.stderr)  # each takes a minute or more
    return rows


def steering() -> list[list[str]]:
    """West14's Category B sites under grants, with two links each."""
    if (west14 := _west14_at_fixed_air()) is None:
        return NO_DATA
    west14 |= {"site_category": "B", "receivers_per_site": 2}
    cases: dict[str, dict[str, Any]] = {
        "`fast`": {},
        "`fast`, one sector": {"grant_sectors": 1},
        "`blind`": {"scheme": "blind"},
    }
    return _grants_table("Scheme", {name: west14 | case for name, case in cases.items()})


def _ring(sites: int, limit_dbm: float) -> dict[str, Any]:
    return {
        "transmitters": sites,
        "receivers": 2 * sites,
        "ez_radius_km": sites / 10,
        "threshold_dbm": limit_dbm,
    }


def grants() -> list[list[str]]:
    """Rings with the same spacing and two links a site. The larger's limit is lower, to bind alike."""
    return _grants_table("Sites", {"2,000": _ring(2000, -130), "20,000": _ring(20_000, -140)})


def verify() -> list[list[str]]:
    """`pzbf verify` on the larger of those rings. The beams are not kept, so it designs them again."""
    with tempfile.TemporaryDirectory() as folder:
        ran, start = _command(Path(folder), {"scenario": GRANTS | _ring(20_000, -140)}), time.perf_counter()
        command = [sys.executable, "-m", "pzbf", "verify", str(ran.file), "--json"]
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(ROOT)}
        found = json.loads(subprocess.run(command, cwd=folder, env=environment, capture_output=True).stdout)
        seconds = time.perf_counter() - start
    interval = "{:.2f} to {:.2f}".format(*found["interval_dbm"])
    return [
        ["Sites", "Run (s)", "Verify (s)", "Ratio", "95th percentile (dBm)"],
        ["20,000", f"{ran.clock_s:.0f}", f"{seconds:.0f}", f"{seconds / ran.clock_s:.1f}", interval],
    ]


def codebook() -> list[list[str]]:
    """Bitmaps beside `fast` under grants, on a ring of 2,000 sites with two links each, and with nine."""
    ring = {"transmitters": 2000, "ez_radius_km": 200, "threshold_dbm": -130}
    rows = [["Links per site", "`fast` (CPU s)", "`codebook` (CPU s)", "Ratio"]]
    with tempfile.TemporaryDirectory() as folder:
        for links in (2, 9):
            (_, fast_s, _), (_, codebook_s, _) = (
                _run(Path(folder), GRANTS | ring | {"receivers": 2000 * links, "scheme": scheme})
                for scheme in ("fast", "codebook")
            )
            rows.append([str(links), f"{fast_s:.0f}", f"{codebook_s:.0f}", f"{codebook_s / fast_s:.2f}"])
    return rows


def split() -> list[list[str]]:
    """West14 in four parts, beside the list of the whole area."""
    if (west14 := _west14_at_fixed_air()) is None:
        return NO_DATA
    rows = [["Scheme", "Whole area (CPU s)", "Four parts (CPU s)", "Ratio", "Memory (MB)"]]
    with tempfile.TemporaryDirectory() as folder:
        for scheme in ("standard", "fast"):
            (_, whole_s, _), (_, parts_s, memory) = (
                _run(Path(folder), west14 | {"scheme": scheme, "problem": name})
                for name in ("move-list", "split")
            )
            rows.append(
                [scheme, f"{whole_s:.0f}", f"{parts_s:.0f}", f"{parts_s / whole_s:.1f}", f"{memory:,.0f}"]
            )
    return rows
