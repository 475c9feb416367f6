"""Check the output of `make figures`.  Usage: check_figures.py RESULTS FIGURES CONFIG..."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from check_text import result_faults

from pzbf.report.claims import score_claims
from pzbf.scenarios.config import load_experiments

COMMITTED = Path(__file__).resolve().parent.parent / "results" / "claims.json"
ROUNDING_DB = 1e-9


def broken_rows(frame: pd.DataFrame) -> Iterator[str]:
    """Judge each row by its stored numbers, and not only by its status."""
    limit = frame["threshold_dbm"] + ROUNDING_DB
    faults = {
        "failed": frame["status"] == "failed",
        "have no peak interference": (frame["status"] == "ok") & frame["peak_interference_dbm"].isna(),
        "pass the interference limit": frame["peak_interference_dbm"] > limit,
        "pass the limit inside a cell": (frame["protect"] == "cells") & (frame["peak_in_cells_dbm"] > limit),
        "pass the rate bound": frame["sum_rate"] > frame["rate_bound"],
    }
    if "moved" in frame and (listed := frame["moved"].notna()).any():
        moved = frame["moved"].map(lambda positions: len(set(positions)), na_action="ignore")
        faults["lose count of devices"] = listed & (frame["devices_kept"] + moved != frame["devices_near"])
        faults["keep more devices than the bound"] = frame["devices_kept"] > frame["devices_kept_bound"]
    return (f"{rows.sum()} rows {fault}" for fault, rows in faults.items() if rows.any())


def problems(results: Path, figures: Path, configs: list[Path]) -> Iterator[str]:
    for name in (experiment.name for config in configs for experiment in load_experiments(config)):
        files = results / f"{name}.parquet", figures / f"{name}.png"
        yield from (f"{file} is missing" for file in files if not file.is_file())
        if files[0].is_file():
            yield from (f"{name}: {fault}" for fault in broken_rows(pd.read_parquet(files[0])))
            yield from result_faults(files[0])
    committed = {claim["id"]: claim["verdict"] for claim in json.loads(COMMITTED.read_text(encoding="utf-8"))}
    for claim in score_claims(results):
        if claim.verdict != committed.get(claim.id):
            yield f"claim {claim.id} is '{claim.verdict}', but '{committed.get(claim.id)}' is committed"
        if claim.verdict != "missing" and claim.survives is None:
            yield f"claim {claim.id} lacks part of its sensitivity study"


if __name__ == "__main__":
    found = list(problems(Path(sys.argv[1]), Path(sys.argv[2]), [Path(name) for name in sys.argv[3:]]))
    print(
        "\n".join(found)
        or "Every panel is there and legible, every design keeps its limit, and the verdicts stand."
    )
    sys.exit(bool(found))
