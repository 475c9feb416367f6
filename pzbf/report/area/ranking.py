"""The numbers of a study of many areas: what each list does in each area, and the totals."""

from dataclasses import dataclass

import pandas as pd

from pzbf.core.errors import InputError
from pzbf.scenarios.area_years import plain_area_name
from pzbf.store.results import StoredResult
from pzbf.world.geography import Geography

PLACING = ("area", "area_name")


@dataclass(frozen=True)
class Ranking:
    """Tables with a line for each area, the highest first, and a column for each list.

    A *list* is a case at one value of each other swept setting. An entry is the mean over the draws; it is
    NaN where a draw failed, or where that list was not run.
    """

    labels: list[str]
    schemes: list[str]
    headline: str  # the column that ranks the areas
    value: pd.DataFrame  # of that column
    near: pd.DataFrame
    moved: pd.DataFrame
    failed: pd.DataFrame
    geographies: dict[str, Geography]  # by area
    list_of_row: pd.Series

    @classmethod
    def of(cls, result: StoredResult) -> "Ranking":
        frame = result.frame
        if frame["rule"].isna().any():
            raise InputError(f"{result.name}: the plot's kind areas is for studies under a rule")
        others = [name for name in result.swept if name not in PLACING]
        lists, names, headline = result.groups(others), _names(frame), result.headline
        list_of_row, firsts = lists.ngroup(), [rows.iloc[0] for _, rows in lists]

        def table(values: pd.Series) -> pd.DataFrame:
            return values.astype(float).groupby([names, list_of_row], sort=False).mean().unstack(sort=True)

        failed = table(frame["status"] == "failed") > 0
        value = table(frame[headline]).mask(failed)
        order = value.loc[names.unique()].max(axis=1).sort_values(ascending=False, kind="stable").index
        return cls(
            [result.describe_in_full(row, others) for row in firsts],
            [row["scheme"] for row in firsts],
            headline,
            value.loc[order],
            table(frame["devices_near"]).mask(failed).loc[order],
            table(frame["devices_near"] - frame["devices_kept"]).mask(failed).loc[order],
            failed.loc[order],
            {
                name: result.geographies[digest]
                for name, digest in frame["geography"].groupby(names).first().items()
            },
            list_of_row,
        )

    @property
    def empty(self) -> pd.Series:
        """The areas that no device is near."""
        return (self.near.max(axis=1) == 0) & ~self.failed.any(axis=1)

    def total(self, table: pd.DataFrame) -> pd.Series:
        """Each list's sum over the areas. One in which any list failed is left out for all."""
        return table[~self.failed.any(axis=1)].sum()

    def notes(self) -> list[str]:
        notes = ["A device near several areas counts once for each."]
        if failures := int(self.failed.any(axis=1).sum()):
            notes.append(f"A list failed in {failures:,} areas, which the totals leave out.")
        return notes


def _names(frame: pd.DataFrame) -> pd.Series:
    """Each row's area; with its file, if a rule has several.

    The two rules read the files of different years, which may spell an area's name differently.
    """
    files = frame["area"].fillna("the points")
    names = frame["area_name"].fillna(files)
    if files.nunique() == 1:
        return names
    if files.groupby(frame["rule"]).nunique().max() > 1:
        return names.where(names == files, files + ": " + names)
    return names.groupby(names.map(plain_area_name)).transform("first")
