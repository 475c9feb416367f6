"""This source against earlier releases, on the same instances in the same run."""

import json
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import pzbf
from benchmarks.instances import quiet_instance, ring_instance, small_instance
from benchmarks.trees import HERE, NO_HISTORY, RELEASE, RELEASE_1_2, ROOT, Timing, Tree, save

SMALL_INSTANCES = 24
STARTS = 9
HEADING = ["Case", "Seconds in 1.1.0", "Seconds", "Speed-up over 1.1.0", "Sum rate over 1.1.0's"]
ERRORS = {"array_error_db": -20, "azimuth_error_deg": 2, "tilt_error_deg": 1, "protection_quantile": 0.95}
FAN: dict[str, Any] = {"scatter_db": -13, "scatter_spread_deg": 10}
CITY: dict[str, Any] = {"element": "sector", "downtilt_deg": 10, "downlink": "uma", "surroundings": "city"}
BAY_FILES = {"sites": "bay-sites.csv", "area": "bay-area.kml", "terrain": "bay-terrain.tif"}
BAY_LIST = {
    "problem": "move-list",
    "rule": "median",
    "protect": "cells",
    "itm_climate": 5,
    "refractivity": 301,
}
BAY_LIST |= {setting: str(ROOT / "configs" / name) for setting, name in BAY_FILES.items()}


def _share(then: Timing, now: Timing) -> float:
    return now.sum_rate / then.sum_rate if then.sum_rate else 1.0


def _row(name: str, then: float, now: float, share: float) -> list[str]:
    return [name, f"{then:.3g}", f"{now:.3g}", f"{then / now:.2f}", f"{share:.2%}"]


def _compared(name: str, instance: pzbf.Instance, scheme: str, repeats: int = 1) -> list[str]:
    then, now = (tree.solve(instance, scheme, repeats) for tree in (RELEASE, HERE))
    return _row(name, then.seconds, now.seconds, _share(then, now))


def solves() -> list[list[str]]:
    if not RELEASE.tree:
        return NO_HISTORY
    ring, deep = ring_instance(candidate_cells=81), ring_instance(threshold_dbm=-140)
    rows = [
        _compared("`fast`, −114 dBm", ring, "fast", 101),
        _compared("`fast`, −140 dBm", deep, "fast", 51),
        _compared("`paper`, −114 dBm", ring, "paper"),
        _compared("`paper`, −140 dBm", deep, "paper"),
        _compared("`fast`, 20 links far under the noise", quiet_instance(0), "fast"),
    ]
    small = [small_instance(seed) for seed in range(SMALL_INSTANCES)]
    then, now = (tree.solve_each(small, "fast") for tree in (RELEASE, HERE))
    least = min(map(_share, then, now))
    for name, percent in (("median", 50), ("90th percentile", 90), ("slowest", 100)):
        before, after = (
            float(np.percentile([each.seconds for each in runs], percent)) for runs in (then, now)
        )
        rows.append(_row(f"`fast`, {len(small)} small networks: {name}", before, after, least))
    return [HEADING, *rows]


def files(paths: list[Path], scheme: str) -> list[list[str]]:
    if not RELEASE.tree:
        return NO_HISTORY
    return [HEADING, *(_compared(path.name, pzbf.load_instance(path), scheme) for path in paths)]


def large_networks() -> list[list[str]]:
    rows, first = [["Sites", "Seconds", "Relative time", "Peak memory (MB)", "Sum rate", "Remark"]], 0.0
    for sites, threshold in ((200, -117), (2000, -127)):
        ring: dict[str, Any] = {"transmitters": sites, "receivers": 9 * sites, "ez_radius_km": sites / 5}
        now = HERE.run(**ring, threshold_dbm=threshold)
        first, remark = first or now.seconds, now.message
        if sites == 200 and RELEASE.tree:
            then = RELEASE.run(**ring, threshold_dbm=threshold)
            remark = f"{_share(then, now):.2%} of the sum rate of 1.1.0, which takes {then.seconds:.3g} s"
        numbers = f"{now.seconds:.3g} {now.seconds / first:.1f} {now.peak_mb:.0f} {now.sum_rate:,.0f}"
        rows.append([f"{sites:,}", *numbers.split(), remark])
    return rows


def field() -> list[list[str]]:
    if not RELEASE.tree:
        return NO_HISTORY
    cells: dict[str, Any] = {"protect": "cells", "threshold_dbm": -125}
    rows = [["Array", "`field` in 1.1.0 (s)", "`field` (s)", "`city` (s)", "`city` over 1.1.0's `field`"]]
    for height in (1, 2, 4):
        common = cells | ERRORS | {"antenna_rows": height}
        runs = (RELEASE, FAN), (HERE, FAN), (HERE, CITY)
        seconds = [tree.run(3, **common, **own).seconds for tree, own in runs]
        rows.append(
            [f"{height} × {16 // height}", *(f"{s:.2f}" for s in seconds), f"{seconds[2] / seconds[0]:.1f}"]
        )
    return rows


def _waited_seconds(tree: Tree, *arguments: object) -> float:
    start = time.perf_counter()
    tree.python("-m", "pzbf", *arguments)
    return time.perf_counter() - start


def start_up() -> list[list[str]]:
    """The time on the clock of whole commands after installing, when nothing is compiled, and later."""
    if not RELEASE_1_2.tree:
        return NO_HISTORY
    trees = RELEASE_1_2.uncompiled(), HERE.uncompiled()
    rows = [["Command", "Seconds in 1.2.0", "Seconds", "Ratio"]]

    def add(name: str, count: int, *words: object) -> None:
        runs = [[_waited_seconds(tree, *words) for tree in trees] for _ in range(count)]
        then, now = map(median, zip(*runs, strict=True))
        rows.append([name, f"{then:.2f}", f"{now:.2f}", f"{now / then:.2f}"])

    with tempfile.TemporaryDirectory() as scratch:
        for name, settings in (("20 draws of the ring", {"draws": 20}), ("the bay's move list", BAY_LIST)):
            config = Path(scratch) / "study.yaml"
            config.write_text(json.dumps({"scenario": settings}))
            run = "run", config, "--force", "--out", scratch
            add(f"`pzbf run` on {name}, the first time", 1, *run)
            add("The same again", 3, *run)
        ring = save(ring_instance(candidate_cells=81), Path(scratch) / "ring.npz")
        add(
            "`pzbf solve` on the ring, once compiled",
            STARTS,
            "solve",
            ring,
            "--out",
            Path(scratch) / "out.npz",
        )
        add("`pzbf --help`", STARTS, "--help")
    return rows
