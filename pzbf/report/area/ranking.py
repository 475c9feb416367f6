"""The numbers of a study of many protection areas: what each move list does in each, and the totals."""

from dataclasses import dataclass

import pandas as pd

from pzbf.core.errors import InputError
from pzbf.scenarios.area_years import plain_area_name
from pzbf.store.results import StoredResult
from pzbf.world.geography import Geography

AREA_SETTINGS = ("area", "area_name")  # A sweep over these settings runs over areas, and not over move lists.


@dataclass(frozen=True)
class Ranking:
    """Tables with a line for each protection area, the highest ranked first, and a column for each list.

    A list here is one case of the experiment, at one value of every swept setting other than the area. An
    entry is the mean over the draws. It is NaN where a draw failed, or where that list was not run.
    """

    labels: list[str]
    schemes: list[str]
    headline: str  # The areas are ranked by this column of the result.
    value: pd.DataFrame  # This table holds the values of the column by which the areas are ranked.
    near: pd.DataFrame
    moved: pd.DataFrame
    failed: pd.DataFrame
    geographies: dict[str, Geography]  # The keys are the areas' names.
    list_of_row: pd.Series  # For each row of the result, this is the number of its move list.

    @classmethod
    def of(cls, result: StoredResult) -> "Ranking":
        frame = result.frame
        if frame["rule"].isna().any():
            raise InputError(f"{result.name}: the plot's kind areas is for studies under a rule")
        others = [name for name in result.swept if name not in AREA_SETTINGS]
        lists, names, headline = result.groups(others), _names(frame), result.headline
        list_of_row, firsts = lists.ngroup(), [rows.iloc[0] for _, rows in lists]

        def table(values: pd.Series) -> pd.DataFrame:
            return values.astype(float).groupby([names, list_of_row], sort=False).mean().unstack(sort=True)

        failed = table(frame["status"] == "failed") > 0
        value = table(frame[headline]).mask(failed)
        order = value.loc[names.unique()].max(axis=1).sort_values(ascending=False, kind="stable").index
        digests = frame["geography"].groupby(names).first()
        return cls(
            [result.describe_in_full(row, others) for row in firsts],
            [row["scheme"] for row in firsts],
            headline,
            value.loc[order],
            table(frame["devices_near"]).mask(failed).loc[order],
            table(frame["devices_near"] - frame["devices_kept"]).mask(failed).loc[order],
            failed.loc[order],
            {name: result.geographies[digest] for name, digest in digests.items()},
            list_of_row,
        )

    @property
    def empty(self) -> pd.Series:
        """For each protection area, whether no device is near it."""
        return (self.near.max(axis=1) == 0) & ~self.failed.any(axis=1)

    def total(self, table: pd.DataFrame) -> pd.Series:
        """Each list's sum over the areas. An area in which any list failed is left out of every sum."""
        return table[~self.failed.any(axis=1)].sum()

    def notes(self) -> list[str]:
        notes = ["A device near several areas counts once for each."]
        if failures := int(self.failed.any(axis=1).sum()):
            notes.append(f"A list failed in {failures:,} areas, which the totals leave out.")
        return notes


def _names(frame: pd.DataFrame) -> pd.Series:
    """The name of each row's area, preceded by its file's name if one rule reads several files.

    The two rules read area files from different years, which may spell a name differently. Such spellings are
    merged.
    """
    files = frame["area"].fillna("the points")
    names = frame["area_name"].fillna(files)
    if files.nunique() == 1:
        return names
    if files.groupby(frame["rule"]).nunique().max() > 1:
        return names.where(names == files, files + ": " + names)
    return names.groupby(names.map(plain_area_name)).transform("first")
