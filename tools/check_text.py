"""Find texts in figures that overlap or are cut off, in every style.  Usage: check_text.py RESULTS [NAME...]

It watches what the renderer is told to write, line by line, so it shares no measurement with the layout.
"""

import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.path
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D, Bbox

from pzbf.report.figures import chosen_results, draw_result
from pzbf.report.pictures.style import WIDTHS
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult

DPI = 160
SLACK_PIXELS = 0.5  # for rounding


class Line(NamedTuple):
    words: str
    outline: matplotlib.path.Path  # of its ink, in pixels
    visible: Bbox  # the part of the figure in which it can be seen


class _Recorder(RendererAgg):
    """Notes each line of text, in place of drawing it."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(*figure.bbox.size, figure.dpi)
        self.page, self.lines = figure.bbox, list[Line]()

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if not s.strip():
            return
        width, height, descent = self.get_text_width_height_descent(s, prop, ismath)
        ink = Bbox.from_bounds(0, -descent, width, height).padded(-SLACK_PIXELS)
        placed = Affine2D().rotate_deg(angle).translate(x, self.height - y)  # Agg counts y downward
        outline = matplotlib.path.Path(placed.transform(ink.corners()[[0, 1, 3, 2, 0]]), closed=True)
        clip = Bbox.intersection(gc.get_clip_rectangle() or self.page, self.page)
        self.lines.append(Line(s, outline, clip or Bbox.unit()))


def written_lines(figure: Figure) -> list[Line]:
    figure.set_dpi(DPI)
    figure.draw(recorder := _Recorder(figure))
    return recorder.lines


def text_faults(figure: Figure) -> Iterator[str]:
    lines = written_lines(figure)
    for line in lines:
        if line.visible.count_contains(np.asarray(line.outline.vertices)) < len(line.outline):
            yield f"{line.words!r} is cut off"
    for first, second in combinations(lines, 2):
        if first.outline.intersects_path(second.outline):
            yield f"{first.words!r} overlaps {second.words!r}"


def result_faults(path: Path) -> Iterator[str]:
    result = StoredResult.for_figure(ResultFile(path))
    for style in WIDTHS:
        yield from (
            f"{path.stem}, style {style}: {fault}" for fault in text_faults(draw_result(result, style))
        )


if __name__ == "__main__":
    found = [
        fault for path in chosen_results(sys.argv[2:], Path(sys.argv[1])) for fault in result_faults(path)
    ]
    print("\n".join(found) or "No text overlaps another or is cut off.")
    sys.exit(bool(found))
