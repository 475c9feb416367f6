"""Run from Python: the rows come back as a DataFrame, and no file is written."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from pzbf.core.errors import InputError
from pzbf.runs.dispatch import dispatch
from pzbf.runs.pools import open_pool
from pzbf.runs.runner import missing_work
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.experiment import Case, Experiment
from pzbf.scenarios.packaged import locate
from pzbf.scenarios.points import Point, Resolver
from pzbf.scenarios.scenario import Scenario, read_setting, setting_name
from pzbf.store.rows import result_tables

if TYPE_CHECKING:
    import pandas as pd


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    jobs: int | None = 1,
) -> "pd.DataFrame":
    """One row for each point and draw of a Scenario, or of every experiment in a scenario file.

    `sweep` maps settings to their values. `jobs` counts worker processes; None means every core. A point
    that fails is a row with status "failed", and a warning.
    """
    axes = {}
    for key, values in (sweep or {}).items():
        name = setting_name(key)
        several = isinstance(values, Iterable) and not isinstance(values, str)
        axes[name] = list(
            dict.fromkeys(read_setting(name, value) for value in (values if several else [values]))
        )
        if not axes[name]:
            raise InputError(f"the sweep of {name} has no values")
    if isinstance(scenario, Scenario):
        label = "" if "scheme" in axes else scenario.scheme
        experiments = [Experiment("scenario", [Case(label, scenario.given(), axes)])]
    elif isinstance(scenario, str | os.PathLike) and not axes:
        experiments = load_experiments(locate(os.fspath(scenario)))
    else:
        raise InputError(
            "run takes a pzbf.Scenario, with a sweep if you like, or the path of a scenario file"
        )

    resolver = Resolver()
    experiments = resolver.expand(experiments)
    resolved = resolver.resolve(experiments)
    for note in resolver.geographies.notes:
        if "warning: " in note:
            warnings.warn(note.replace("warning: ", "", 1), stacklevel=2)
    frame = compute(experiments, resolved, jobs)
    failed = frame["message"][frame["status"] == "failed"]
    if len(failed):
        warnings.warn(f"{len(failed)} of {len(frame)} rows failed; the first: {failed.iloc[0]}", stacklevel=2)
    return frame


def compute(experiments: list[Experiment], resolved: list[list[Point]], jobs: int | None) -> "pd.DataFrame":
    """Every row of the experiments, computed afresh."""
    work = missing_work([point for points in resolved for point in points], ())
    with closing(open_pool(jobs, None, sum(len(draws) for _, draws in work), print)) as pool:
        outcomes = {entry.key: entry.outcome for rows in dispatch(work, pool) for entry in rows}

    def lookup(keys: list[str]) -> list[dict[str, Any]]:
        return [json.loads(outcomes[key]) for key in keys]

    pairs = zip(experiments, resolved, strict=True)
    return pa.concat_tables(table for pair in pairs for table in result_tables(*pair, lookup)).to_pandas()
