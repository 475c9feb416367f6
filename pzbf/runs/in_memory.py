"""Run from Python: the rows come back as a DataFrame, and no file is written."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from pzbf.core.errors import InputError
from pzbf.core.objects import MAIN
from pzbf.core.progress import quiet_progress
from pzbf.runs.dispatch import dispatch
from pzbf.runs.pools import open_pool
from pzbf.runs.runner import missing_work
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.experiment import Case, Experiment
from pzbf.scenarios.packaged import locate
from pzbf.scenarios.scenario import Scenario, is_table, read_setting, setting_name
from pzbf.scenarios.setups import Resolver, Setup
from pzbf.store.failures import failure_lines
from pzbf.store.frames import remember
from pzbf.store.resultfile import geographies_of, schema_of
from pzbf.store.results import StoredResult
from pzbf.store.rows import result_tables

if TYPE_CHECKING:
    import pandas as pd


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    jobs: int | None = 1,
) -> "pd.DataFrame":
    """Run a `Scenario` or a scenario file, and return a DataFrame with a row for each draw of each setup.

    `sweep` maps each setting that you want to vary to its values, which may be functions or DataFrames as in
    a `Scenario`. `jobs` is the number of worker processes, and None means one for every core. A setup that
    fails gives rows with the status "failed", and each distinct failure gives a warning. The function writes
    no file.
    """
    axes = {}
    for key, values in (sweep or {}).items():
        name = setting_name(key)
        several = isinstance(values, Iterable) and not isinstance(values, str) and not is_table(values)
        axes[name] = list(
            dict.fromkeys(read_setting(name, value) for value in (values if several else [values]))
        )
        if not axes[name]:
            raise InputError(f"the sweep of {name} has no values")

    resolver = Resolver()
    with warnings.catch_warnings(record=True) as caught:  # so that they point at the caller's line, once each
        warnings.simplefilter("always", UserWarning)
        experiments = resolver.expand(_experiments(scenario, axes))
        resolver.plugins.check_taken(experiments)
        resolved = resolver.resolve(experiments)
    found = [(str(each.message), each.category) for each in caught]
    notes = (note for note in resolver.geographies.notes if "warning: " in note)
    found += [(note.replace("warning: ", "", 1), UserWarning) for note in notes]
    for text, category in dict.fromkeys(found):
        warnings.warn(text, category, stacklevel=2)
    frame = compute(experiments, resolved, jobs)
    remember(frame, experiments, geographies_of([setup for setups in resolved for setup in setups]))
    for experiment in experiments if (frame["status"] == "failed").any() else ():
        rows = frame[frame["experiment"] == experiment.name]
        for line in failure_lines(StoredResult(rows, {"experiment": experiment.as_json()}, {})):
            warnings.warn(line, stacklevel=2)
    return frame


def _experiments(scenario: Scenario | str | os.PathLike[str], axes: dict[str, list[Any]]) -> list[Experiment]:
    if isinstance(scenario, Scenario):
        label = "" if "scheme" in axes else scenario.scheme.removeprefix(MAIN)
        fixed = {name: value for name, value in scenario.given().items() if name not in axes}
        return [Experiment("scenario", [Case(label, fixed, axes)])]
    if isinstance(scenario, str | os.PathLike) and not axes:
        return load_experiments(locate(os.fspath(scenario)))
    raise InputError("run takes a pzbf.Scenario, with a sweep if you like, or the path of a scenario file")


def compute(experiments: list[Experiment], resolved: list[list[Setup]], jobs: int | None) -> "pd.DataFrame":
    """Every row of the experiments, computed afresh."""
    work = missing_work([setup for setups in resolved for setup in setups], ())
    total, outcomes = sum(len(draws) for _, draws in work), dict[str, bytes]()
    with closing(open_pool(jobs, None, total, print)) as pool, quiet_progress(total, "row") as bar:
        for rows in dispatch(work, pool):
            outcomes |= {entry.key: entry.outcome for entry in rows}
            bar.update(len(rows))

    def lookup(keys: list[str]) -> list[dict[str, Any]]:
        return [json.loads(outcomes[key]) for key in keys]

    pairs, schema = zip(experiments, resolved, strict=True), schema_of(experiments)
    tables = (table for pair in pairs for table in result_tables(*pair, lookup, schema))
    return pa.concat_tables(tables).to_pandas()
