"""A result as the reports see it: a DataFrame, with the experiment that made it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pzbf.core.arrays import Array
from pzbf.core.objects import MAIN
from pzbf.core.overwrite import guard
from pzbf.core.wording import brief, dbm
from pzbf.problems.registry import PROBLEMS
from pzbf.scenarios.experiment import plot_kind
from pzbf.scenarios.result_columns import RESULTS
from pzbf.scenarios.scenario import SETTINGS, Scenario
from pzbf.settings.own import is_own, read_own
from pzbf.store.rasters import with_rasters
from pzbf.store.resultfile import ResultFile
from pzbf.store.source_files import read_by_result
from pzbf.world.geography import Geography
from pzbf.world.world import World

SCALARS = [
    name
    for name, column in RESULTS.items()
    if column.kind not in ("floats", "ints", "bools", "texts") and name != "key"
]


@dataclass
class StoredResult:
    frame: pd.DataFrame
    metadata: dict[str, Any]
    geographies: Mapping[str, Geography]  # by the digest in a row's column `geography`
    path: Path | None = None  # of its file

    @classmethod
    def read(cls, file: ResultFile, lists: bool = True) -> "StoredResult":
        """Without `lists`, the per-link and per-cell columns stay on the disk."""
        guard(partial(read_by_result, result=Path(file.path), experiment=file.experiment))
        frame = file.table(None if lists else [*SETTINGS, *SCALARS, *file.own_columns]).to_pandas()
        return cls(frame, file.metadata, file.geographies, file.path)

    @property
    def name(self) -> str:
        return self.metadata["experiment"]["name"]

    @classmethod
    def for_figure(cls, file: ResultFile) -> "StoredResult":
        return cls.read(file, lists=file.plot_kind not in ("curve", "areas"))

    @property
    def plot_kind(self) -> str:
        return plot_kind(self.metadata["experiment"])

    @property
    def plot(self) -> dict[str, Any]:
        return self.metadata["experiment"]["plot"]

    @property
    def title(self) -> str:
        """The figure's title: that of the `plot` section, or else the experiment's."""
        return self.plot.get("title") or self.metadata["experiment"].get("title", "")

    @property
    def headline(self) -> str:
        """The column to draw if the experiment names none: the one that its problems agree on."""
        names = {PROBLEMS[name].headline for name in self.frame["problem"].unique()}
        return names.pop() if len(names) == 1 else "sum_rate"

    @property
    def settings(self) -> list[str]:
        """The columns that are settings: pzbf's, and then the user's own."""
        return [*SETTINGS, *filter(is_own, self.frame.columns)]

    @cached_property
    def swept(self) -> list[str]:
        """The settings that some case sweeps over more than one value."""
        cases = self.metadata["experiment"]["cases"]
        sweeps = (cases[number]["sweep"] for number in self.frame["case"].unique())
        return list(
            dict.fromkeys(name for sweep in sweeps for name, values in sweep.items() if len(values) > 1)
        )

    def where(self, rows: pd.Series) -> "StoredResult":
        """The same experiment, with only the rows that are marked."""
        return replace(self, frame=self.frame[rows])

    def panels(self) -> dict[str, "StoredResult"]:
        """The rows of each `panel` that the cases name; with none, all of them under an empty name."""
        cases = self.metadata["experiment"]["cases"]
        names = self.frame["case"].map(lambda number: cases[number].get("panel", ""))
        return {name: self.where(names == name) for name in names.unique()}

    def column(self, name: str) -> pd.Series:
        """A column that can be grouped by: a list-valued setting becomes text."""
        is_list = name in SETTINGS and SETTINGS[name].kind == "floats"
        is_list = is_list or (is_own(name) and any(map(np.ndim, self.frame[name].dropna().head(1))))
        return self.frame[name].map(brief) if is_list else self.frame[name]

    def groups(self, names: list[str]) -> Any:
        """The rows grouped by case and by `names`, in their order in the file."""
        return self.frame.groupby([self.frame["case"], *map(self.column, names)], sort=False, dropna=False)

    def describe(self, row: pd.Series, names: list[str]) -> str:
        """A row's label, with its values of those of `names` that its case sweeps."""
        sweep = self.metadata["experiment"]["cases"][row["case"]]["sweep"]
        values = (
            brief(row[name]).removeprefix(MAIN) if name == "scheme" else f"{name}={brief(row[name])}"
            for name in names
            if name in sweep
        )
        return ", ".join(filter(None, [row["label"], *values]))

    def describe_in_full(self, row: pd.Series, names: list[str]) -> str:
        """`describe` with the row's panel in front, for a text that lists rows of several panels."""
        panel = self.metadata["experiment"]["cases"][row["case"]].get("panel")
        return ": ".join(filter(None, [panel, self.describe(row, names)]))

    def which(self, row: pd.Series, among: int) -> str:
        """Tell the user which row an export took, of the `among` that it could have taken."""
        others = "; --row picks another" if among > 1 else ""
        return f"row {row.name} ({self.describe(row, self.swept)}){others}"

    def caption(self, row: pd.Series) -> str:
        """A row's label, threshold and other swept values."""
        words = self.describe(row, [name for name in self.swept if name != "threshold_dbm"])
        return ", ".join(filter(None, [words, dbm(row["threshold_dbm"])]))

    def first_draws(self, needed: str, most: int) -> list[pd.Series]:
        """For up to `most` setups, evenly spread, the first row that did not fail and has `needed`."""
        usable = (self.frame["status"] != "failed") & self.frame[needed].notna()
        first = self.groups(self.swept).ngroup()[usable].drop_duplicates().index
        picks = np.linspace(0, len(first) - 1, min(most, len(first))).round().astype(int)
        return [self.frame.loc[first[pick]] for pick in picks]

    def note_on_undrawn(self, drawn: int, most: int) -> list[str]:
        """A note for a figure that shows `drawn` setups, if there are more than the `most` that fit."""
        setups = self.groups(self.swept).ngroups
        return [f"{drawn} of the sweep's {setups:,} setups are drawn."] if setups > most else []

    def _own_settings(self, row: pd.Series) -> dict[str, Any]:
        """The row's `own_` settings in the types that were given; pandas may have made floats of ints."""
        cases = self.metadata.get("experiment", {}).get("cases", [])
        own = {}
        for name in filter(is_own, row.index):
            given = [
                value for case in cases for value in case["sweep"].get(name, [case["scenario"].get(name)])
            ]
            if np.ndim(row[name]) or not pd.isna(row[name]):
                same = (value for value in given if brief(value) == brief(row[name]))
                own[name] = read_own(name, next(same, row[name]))
        return own

    def world(self, row: pd.Series, rasters: bool = False) -> World:
        """The network of a row, rebuilt from the file alone: its terrain is the file's coarse copy.

        With `rasters` it is the true terrain, from where the row names it or the run found it.
        """
        settings = {}
        for name, spec in SETTINGS.items():
            value = row[name]
            if isinstance(value, np.ndarray | list):
                settings[name] = tuple(np.asarray(value).tolist())
            elif not pd.isna(value):
                settings[name] = {"int": int, "float": float, "bool": bool}.get(spec.kind, str)(value)
        settings |= self._own_settings(row)
        geography = None if pd.isna(row["geography"]) else self.geographies[row["geography"]]
        if geography and (terrain := geography.terrain) and terrain.relief:
            terrain = with_rasters(terrain, row["terrain"], self.path) if rasters else terrain.coarse()
            geography = replace(geography, terrain=terrain)
        return World(Scenario.from_checked(settings), geography)


def served_links(world: World, row: pd.Series) -> Array:
    """[M] how many links each transmitter serves."""
    return np.bincount(world.serving[np.asarray(row["link_power_w"]) > 0], minlength=len(world.links))


def site_power_w(world: World, row: pd.Series) -> Array:
    """[M] each transmitter's power; in Step 1, the sum of its grants."""
    return np.bincount(world.serving, row["link_power_w"], len(world.links))


def stored_beams(row: pd.Series) -> Array | None:
    """Complex [L, K], if the row kept them."""
    if row["beams"] is None:
        return None
    return np.array(row["beams"]).view(complex).reshape(-1, int(row["antennas"]))
