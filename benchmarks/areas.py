"""West14 from the command line: move lists at sea level and over a raster, and steering.

These tables need WInnForum's public files, which docs/areas.md names. CBRS_DATA names their folder.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.trees import ROOT
from pzbf.formats.areas import read_area

POINTS = 40  # evenly round the area's edge, as for the reference times
REFERENCE_S = {"median": 48.0, "percentile": 148.0}  # WInnForum's model at sea level, on one core
FIELD = {"array_error_db": -20, "azimuth_error_deg": 2, "tilt_error_deg": 1, "scatter_db": -13}
NO_DATA = [["Not run"], ["Set CBRS_DATA to a folder with West14_reg_grant.json.zip and E-DPAs.kml or .kmz"]]


def _west14(scratch: Path) -> dict[str, Any] | None:
    import shapely

    folder = Path(os.environ.get("CBRS_DATA", ".")).resolve()
    sites, areas = folder / "West14_reg_grant.json.zip", sorted(folder.glob("E-DPAs.km[lz]"))
    if not sites.is_file() or not areas:
        return None
    edge = shapely.LinearRing(read_area(areas[0], "West14").polygons[0][0])
    points = shapely.get_coordinates(
        shapely.line_interpolate_point(edge, np.arange(POINTS) / POINTS, normalized=True)
    )
    (scratch / "points.json").write_text(
        json.dumps({"type": "MultiPoint", "coordinates": points.round(6).tolist()})
    )
    files = {"sites": str(sites), "area": str(areas[0]), "protection_points": "points.json"}
    return files | {"area_name": "West14", "terrain": "sea-level"}


def _run(scratch: Path, settings: dict[str, Any]) -> tuple[pd.Series, float, float]:
    """One row from a fresh process, with that process's CPU seconds and peak memory in MB."""
    (scratch / "one.yaml").write_text(json.dumps({"scenario": settings}))
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "pzbf", "run", "one.yaml", "--jobs", "1", "--force"]
    process = subprocess.Popen(
        command, cwd=scratch, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"pzbf failed on {settings}")
    row = pd.read_parquet(scratch / "results" / "one.parquet").iloc[0]
    return row, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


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
    header = ["Ground", "Rule", "Scheme", "Kept", "Bound", "Peak (dBm)", "Row (s)", "Command (CPU s)"]
    rows = [[*header, "Reference over row; over command", "Memory (MB)"]]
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


def steering() -> list[list[str]]:
    """The Category B sites with 4 x 4 arrays, holding the 95th percentile under scatter from all round."""
    header = ["Scheme", "Sites kept", "Links served", "Sum rate", "Over standard", "Peak (dBm)"]
    rows, rates = [[*header, "CPU s", "Memory (MB)"]], []
    with tempfile.TemporaryDirectory() as folder:
        if (west14 := _west14(Path(folder))) is None:
            return NO_DATA
        west14 |= {"problem": "rate", "rule": "median", "site_category": "B", "antenna_rows": 4}
        for scheme in ("standard", "fast"):
            study = west14 | FIELD | {"protection_quantile": 0.95, "scheme": scheme}
            row, seconds, memory = _run(Path(folder), study)
            rates.append(row["sum_rate"])
            counts = (f"{row[column]:,.0f}" for column in ("devices_kept", "links_served", "sum_rate"))
            levels = f"{rates[-1] / rates[0]:.1f}", f"{row['peak_interference_dbm']:.2f}"
            rows.append([scheme, *counts, *levels, f"{seconds:.0f}", f"{memory:.0f}"])
            print(*rows[-1], file=sys.stderr)  # each takes minutes
    return rows
