"""What went wrong in a result: a line for each distinct failure."""

import re

import pandas as pd

from pzbf.core.wording import some_of
from pzbf.store.results import StoredResult

MOST_EXACT = 40  # with more distinct messages, those that differ only in their numbers share a line
_NUMBER = re.compile(r"(line \d+)|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")


def failure_lines(result: StoredResult) -> list[str]:
    """A line for each failure, with its experiment, the setups in which it happened, and its message."""
    frame = result.frame
    failed = frame[frame["status"] == "failed"]
    kinds = failed["message"]
    if kinds.nunique() > MOST_EXACT:
        kinds = kinds.map(lambda message: _NUMBER.sub(lambda found: found[1] or "#", message))
    setups = result.groups(result.swept).ngroup() if len(failed) else pd.Series()
    lines = []
    for _, rows in failed.groupby(kinds, sort=False):
        firsts = rows.loc[setups[rows.index].drop_duplicates().index]
        lines.append(
            f"{result.name}: {len(rows):,} of {len(frame):,} rows failed, in {_cases(result, firsts)}: "
            + rows["message"].iloc[0]
            + (" (and the same with other numbers)" if rows["message"].nunique() > 1 else "")
        )
    return lines


def _cases(result: StoredResult, setups: pd.DataFrame) -> str:
    """Name the first few failed setups of each case. `setups` has one row of each failed setup."""
    named = []
    for _, rows in setups.groupby("case", sort=False):
        first = [repr(result.describe_in_full(row, result.swept)) for _, row in rows.head(4).iterrows()]
        named.append(some_of(first + [""] * (len(rows) - len(first))))
    return "; ".join(named)
