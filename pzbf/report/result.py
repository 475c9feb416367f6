"""`pzbf.read` and `pzbf.Result`: a result's rows, for a script or a notebook."""

import operator
import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pzbf.core.errors import InputError, shown, suggestion
from pzbf.report.series import mean_table
from pzbf.store import frames, results
from pzbf.store.resultfile import ResultFile
from pzbf.tables.decoded import Decoded
from pzbf.tables.row import Row


class Result:
    """The rows of a result, as `pzbf.read` returns them.

    `len(result)` is the number of rows, and `result[0]` is the first row, as a `Row`.
    """

    def __init__(self, frame: pd.DataFrame, stored: results.StoredResult) -> None:
        self._frame, self._stored = frame, stored

    @property
    def frame(self) -> pd.DataFrame:
        """A DataFrame of the stored columns, with all the rows of the result."""
        return self._frame

    def __len__(self) -> int:
        return len(self._frame)

    def __getitem__(self, number: int) -> Row:
        if not -len(self) <= operator.index(number) < len(self):
            raise IndexError(f"the result has {len(self):,} rows, and so no row {number}")
        return Row(Decoded(self._stored, self._stored.frame.iloc[number]))

    def __iter__(self) -> Iterator[Row]:
        return (self[number] for number in range(len(self)))

    def __repr__(self) -> str:
        names = ", ".join(self._stored.frame["experiment"].unique())
        return f"<pzbf.Result: {len(self):,} rows of {names}>"

    def summary(self, x: str | None = None, y: str | None = None) -> pd.DataFrame:
        """A table of the mean of the column `y` over the draws, for each curve and each value of `x`.

        By default, `x` and `y` are those of the result's figure. The table's columns are `label`, the column
        that `x` names, `mean`, `low` and `high` (the ends of the mean's 95% interval), and `draws`. Failed
        rows are left out. If the rows come from several experiments, the table also has the column
        `experiment`.
        """
        frame = self._frame
        for name in (x, y):
            if name is not None and name not in list(frame):
                hint = suggestion(str(name), list(map(str, frame)))
                raise InputError(f"the result has no column {shown(name)}; {hint}")
        if y and not all(map(pd.api.types.is_number, frame[y].dropna().tolist())):
            raise InputError(f"y cannot be {shown(y)}, as that column does not hold numbers")
        if self._stored.metadata:
            return mean_table(results.StoredResult(frame, self._stored.metadata, {}), x, y)
        names = self._stored.frame["experiment"].unique()
        tables = {name: mean_table(frames.result_of(frame, name), x, y) for name in names}
        if len(tables) == 1:
            return tables[names[0]]
        return pd.concat([table.assign(experiment=name) for name, table in tables.items()], ignore_index=True)


def read(source: pd.DataFrame | str | os.PathLike[str]) -> Result:
    """Open a result file of any release, or a DataFrame of rows, as a `Result`.

    The DataFrame may come from `pzbf.run` or from `Result.frame`, and you may have filtered its rows.
    """
    if isinstance(source, pd.DataFrame):
        stored = results.StoredResult(frames.completed(source), {}, frames.remembered_geographies())
        return Result(source, stored)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"read takes the path of a result or a DataFrame, not {type(source).__name__}")
    stored = results.StoredResult.read(ResultFile(Path(source)))
    frames.remember_file(stored)
    return Result(stored.frame, stored)
