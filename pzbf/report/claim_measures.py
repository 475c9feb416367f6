"""The measures that claims.yaml can name. Each turns some rows of a result into one number."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pzbf.settings.variants import GRID

Check = dict[str, Any]  # an entry of claims.yaml, with "x" set to the result's swept setting


class NotShown(Exception):
    """The rows do not cover what the measure needs."""


def on_grid(rows: pd.DataFrame, x: str | None) -> pd.DataFrame:
    """The rows at the resolution of the paper's values. A figure samples more finely than it is judged."""
    return rows[rows[x] % GRID[x] == 0] if x in GRID else rows


def _curve(rows: pd.DataFrame, check: Check, y: str) -> pd.Series:
    if check["x"] is None or rows[check["x"]].nunique() < 2:
        raise NotShown("it has no sweep")
    return rows.groupby(check["x"])[y].mean()


def sweep_step(rows: pd.DataFrame, check: Check) -> float:
    return float(np.diff(_curve(rows, check, "zone_cells").index).min())


def _transition(rows: pd.DataFrame, check: Check, end: int) -> float:
    """The lowest or highest x at which the zone is as `zone` says; the sweep must go past it."""
    cells, most = _curve(rows, check, "zone_cells"), _curve(rows, check, "candidate_cells")
    holds = {"some": cells > 0, "none": cells == 0, "full": cells == most, "not full": cells < most}[
        check["zone"]
    ]
    if not holds.any() or holds.iloc[end]:
        raise NotShown("its sweep does not show the transition")
    return float(holds.index[holds][end])


def _fall(rows: pd.DataFrame, check: Check) -> float:
    """The percentage that y loses from the first x to the last."""
    curve = _curve(rows, check, check["y"])
    if not curve.iloc[0]:
        raise NotShown("its curve starts at zero")
    return float(100 * (1 - curve.iloc[-1] / curve.iloc[0]))


def _saturation(rows: pd.DataFrame, check: Check) -> float:
    """The lowest x from which y stays within `share` of its last value."""
    curve = _curve(rows, check, check["y"])
    flat = ((curve - curve.iloc[-1]).abs() <= check["share"] * curve.iloc[-1])[::-1].cummin()
    if flat.sum() < 2 or flat.all():
        raise NotShown("its sweep does not show the curve level off")
    return float(flat.index[flat].min())


def _settling(rows: pd.DataFrame, check: Check) -> float:
    """In the slowest row, the first iteration that changes the objective by less than `share` of it."""
    settled = [np.abs(np.diff(history)) < check["share"] * abs(history[-1]) for history in _histories(rows)]
    return float(max(np.argmax(np.append(steps, True)) + 1 for steps in settled))


def _histories(rows: pd.DataFrame) -> pd.Series:
    histories = rows["history"].dropna()
    if histories.empty:
        raise NotShown("it has no iterations")
    return histories


def _excluded_power(rows: pd.DataFrame, check: Check) -> float:
    """The power of the links that miss the least rate, in the draw where that is highest."""
    draws = (row for _, row in rows.iterrows())
    return float(max(row["link_power_w"][row["link_rate"] < row["min_rate"] - 1e-6].sum() for row in draws))


MEASURES: dict[str, Callable[[pd.DataFrame, Check], float]] = {
    "mean": lambda rows, check: float(rows[check["y"]].mean()),
    "lowest": lambda rows, check: _transition(rows, check, 0),
    "highest": lambda rows, check: _transition(rows, check, -1),
    "fall": _fall,
    "saturation": _saturation,
    "settling": _settling,
    "start_share": lambda rows, check: float(min(100 * each[0] / each[-1] for each in _histories(rows))),
    "excluded": lambda rows, check: float(
        (rows["receivers"] - rows["links_served"]).agg(check.get("of_draws", "mean"))
    ),
    "draws": lambda rows, check: float(rows["draw"].nunique()),
    "excluded_power": _excluded_power,
    "privacy_share": lambda rows, check: float(
        100 * (rows["privacy_bits"] / np.log2(rows["candidate_cells"])).mean()
    ),
}
