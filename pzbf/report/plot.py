"""`pzbf.plot`: a result's figure, for a script or a notebook."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pzbf.core.errors import InputError, shown, suggestion
from pzbf.report.data import NUMBERS
from pzbf.report.figures import draw_result
from pzbf.report.pictures.style import checked_style
from pzbf.report.series import with_plot
from pzbf.scenarios.result_columns import KINDS
from pzbf.scenarios.sections import overlaid_plot, plot_choice
from pzbf.settings.declare import plain_name
from pzbf.store.frames import result_of
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult


def plot(
    frame: pd.DataFrame | str | os.PathLike[str],
    *,
    x: str | None = None,
    y: str | Sequence[str] | None = None,
    kind: str | None = None,
    title: str | None = None,
    experiment: str | None = None,
    style: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Figure:
    """Draw a Matplotlib figure of a result file, or of rows from `pzbf.run` or `pandas.read_parquet`.

    You may filter or join the rows first, and `x` and `y` may name columns that you added. The keyword
    arguments override the scenario's `plot` section. `title=""` draws no title, and `experiment` picks one
    experiment if the rows hold several. `style="ieee"` sizes the figure for a column of an IEEE paper. If you
    pass `ax`, with one Axes for each panel, the function draws there and returns the figure of those axes.

    The function neither shows the figure nor writes a file. Call the figure's `savefig`, or end a notebook's
    cell with the figure.
    """
    style_name, axes = checked_style(style), _checked_axes(ax)
    if isinstance(frame, str | os.PathLike):
        result = StoredResult.read(ResultFile(Path(frame)))
    elif isinstance(frame, pd.DataFrame):
        result = result_of(frame, experiment)
    else:
        raise InputError(f"plot takes a DataFrame or the path of a result, not {type(frame).__name__}")
    chosen: dict[str, Any] = {}
    if kind:
        chosen["kind"] = plot_choice("kind", kind)
    elif x or (y and result.plot_kind != "cdf"):
        chosen["kind"] = "curve"
    if x:
        chosen["x"] = _column("x", x, result.frame)
    if y:
        chosen["y"] = [_column("y", name, result.frame) for name in ([y] if isinstance(y, str) else y)]
    result = with_plot(result, overlaid_plot(result.plot, chosen))
    if result.plot_kind not in NUMBERS and set(result.frame["geography"].dropna()) - set(result.geographies):
        raise InputError(
            "the rows do not hold their sites and area; pass the result file's path, or give x and y"
        )
    return draw_result(result, style_name, title, axes)


def _checked_axes(ax: Axes | Sequence[Axes] | None) -> list[Axes]:
    axes = [] if ax is None else list(np.ravel(np.array(ax, object)))
    if ax is not None and not (axes and all(isinstance(each, Axes) for each in axes)):
        raise InputError(f"ax must be Matplotlib axes or a list of them, not {type(ax).__name__}")
    return axes


def _column(axis: str, name: str, frame: pd.DataFrame) -> str:
    """The checked name of the column on an axis: one of pzbf's, or one that the user added."""
    own = [column for column in frame if isinstance(column, str) and column not in KINDS]
    if name not in own:
        if own and plain_name(name) not in KINDS:
            raise InputError(f"the plot's {axis} cannot be {shown(name)}; {suggestion(name, [*own, *KINDS])}")
        return plot_choice(axis, name)
    if axis == "y" and not pd.api.types.is_numeric_dtype(frame[name].infer_objects()):
        raise InputError(f"the plot's y cannot be {shown(name)}, as that column does not hold numbers")
    return name
