"""`pzbf.plot`: a result's figure, for a script or a notebook."""

import io
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from pzbf.core.errors import InputError
from pzbf.report.figures import draw_result
from pzbf.report.pictures import style
from pzbf.scenarios.sections import plot_choice
from pzbf.store.frames import result_of
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import Result

NOTEBOOK_DPI = 100
NEED_NO_PLACES = ("curve", "convergence", "links")


class StyledFigure(Figure):
    """It keeps pzbf's look whenever it is drawn, and shows itself in a notebook without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        with mpl.rc_context(style.RC):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=NOTEBOOK_DPI, bbox_inches="tight")
        return picture.getvalue()


def plot(
    frame: pd.DataFrame | str | os.PathLike[str],
    *,
    x: str | None = None,
    y: str | Sequence[str] | None = None,
    kind: str | None = None,
    title: str | None = None,
    experiment: str | None = None,
) -> Figure:
    """A Matplotlib figure of rows from `run` or `pandas.read_parquet`, or of a result file.

    Rows may be filtered or joined. The keywords beat the scenario's `plot` section; `experiment` picks one of
    several. Nothing is shown or written: call its `savefig`, or end a notebook's cell with it.
    """
    if isinstance(frame, str | os.PathLike):
        result = Result.read(ResultFile(Path(frame)))
    elif isinstance(frame, pd.DataFrame):
        result = result_of(frame, experiment)
    else:
        raise InputError(f"plot takes a DataFrame or the path of a result, not {type(frame).__name__}")
    chosen = dict(result.plot, **({"kind": "curve"} if x or y else {}), **({"title": title} if title else {}))
    chosen |= {key: plot_choice(key, name) for key, name in (("x", x), ("kind", kind)) if name}
    chosen |= {"y": [plot_choice("y", name) for name in ([y] if isinstance(y, str) else y)]} if y else {}
    result = replace(result, metadata={"experiment": result.metadata["experiment"] | {"plot": chosen}})
    if result.plot_kind not in NEED_NO_PLACES and set(result.frame["geography"].dropna()) - set(
        result.geographies
    ):
        raise InputError(
            "the rows do not hold their sites and area; pass the result file's path, or give x and y"
        )
    with mpl.rc_context(style.RC):
        figure = StyledFigure()
        draw_result(figure, result)
    return figure
