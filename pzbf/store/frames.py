"""A result from a DataFrame, which may have been filtered, joined with others, or read with pandas."""

import json
import threading
import warnings
from collections import ChainMap, OrderedDict, deque
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pzbf.core.errors import InputError, suggestion
from pzbf.core.wording import some_of
from pzbf.scenarios.experiment import Experiment
from pzbf.scenarios.result_columns import KINDS
from pzbf.scenarios.scenario import DEFAULTS
from pzbf.store.results import StoredResult
from pzbf.world.geography import Geography

ATTRIBUTE = "pzbf"  # the key in `DataFrame.attrs` of the experiments, as JSON that pandas can write
NEEDED = ("label", "status", "problem", "scheme")
MOST_GEOGRAPHIES, MOST_FILES = 128, 32

_geographies: OrderedDict[str, Geography] = OrderedDict()  # of this process's latest frames, for their maps
_files: deque[Mapping[str, Geography]] = deque(maxlen=MOST_FILES)  # those of the latest files read
_lock = threading.Lock()


def remember(frame: pd.DataFrame, experiments: list[Experiment], geographies: dict[str, Geography]) -> None:
    """Note what a figure of `frame` needs beside its rows."""
    frame.attrs[ATTRIBUTE] = {each.name: json.loads(json.dumps(each.as_json())) for each in experiments}
    with _lock:
        for digest, geography in geographies.items():
            _geographies.pop(digest, None)
            _geographies[digest] = geography
        while len(_geographies) > max(MOST_GEOGRAPHIES, len(geographies)):
            _geographies.popitem(last=False)


def remember_file(result: StoredResult) -> None:
    """`remember` for a frame read from a file, so that a filtered copy of it still finds its sites."""
    result.frame.attrs[ATTRIBUTE] = {result.name: result.metadata["experiment"]}
    with _lock:
        _files.appendleft(result.geographies)


def completed(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows, numbered from 0, with every column: a setting that they lack has its default."""
    if missing := [name for name in NEEDED if name not in frame]:
        raise InputError(
            f"the frame lacks the columns {', '.join(missing)}; pass rows as pzbf.run gives them"
        )
    if frame.empty:
        raise InputError("the frame has no rows")
    absent = {"experiment": "scenario", "case": 0, "draw": 0}
    absent = {name: absent.get(name, DEFAULTS.get(name)) for name in KINDS if name not in frame}
    return pd.concat([frame.reset_index(drop=True), pd.DataFrame(absent, range(len(frame)))], axis=1)


def remembered_geographies() -> Mapping[str, Geography]:
    with _lock:
        return ChainMap(dict(_geographies), *_files)  # type: ignore[arg-type]  # it is only read


def result_of(frame: pd.DataFrame, experiment: str | None) -> StoredResult:
    """One experiment of a frame. Each label is a case, and the settings that vary in it are its sweep."""
    rows = completed(frame)
    name = _chosen(list(rows["experiment"].unique()), experiment)
    rows, known = rows[rows["experiment"] == name], frame.attrs.get(ATTRIBUTE, {}).get(name, {})

    by_case, cases = rows.groupby(["case", "label"], sort=False, dropna=False), []
    for (number, label), own in by_case:
        stated: dict[str, Any] = next(iter(known.get("cases", [])[number:]), {})
        sweep = _sweep(StoredResult(own, {}, {}), list(stated.get("sweep", ())))
        cases.append({"label": label, "scenario": {}, "sweep": sweep, "panel": stated.get("panel", "")})
    described = {"name": name, "config": name, "plot": {}} | known | {"cases": cases}
    return StoredResult(
        rows.assign(case=by_case.ngroup()), {"experiment": described}, remembered_geographies()
    )


def _chosen(names: list[str], wanted: str | None) -> str:
    if wanted is None and len(names) > 1:
        others = some_of(names[1:])
        warnings.warn(
            f"drawing {names[0]}; the frame also has {others}, which experiment= picks", stacklevel=4
        )
    if wanted is not None and wanted not in names:
        raise InputError(f"the frame has no experiment '{wanted}'; {suggestion(wanted, names)}")
    return wanted or names[0]


def _sweep(case: StoredResult, stated: list[str]) -> dict[str, list[Any]]:
    """The settings that tell a case's setups apart: those `stated`, then any that still do."""
    distinct = {name: case.column(name).drop_duplicates().tolist() for name in case.settings}
    varied = [name for name in distinct if len(distinct[name]) > 1]
    varied.sort(key=lambda name: (name != "area_name", -len(distinct[name])))
    sweep, setups = list[str](), 1
    for name in dict.fromkeys([*stated, *varied]):
        if (more := case.groups([*sweep, name]).ngroups) > setups or name in stated:
            sweep, setups = [*sweep, name], more
    return {name: distinct[name] for name in sweep}
