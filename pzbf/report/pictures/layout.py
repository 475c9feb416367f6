"""Lay a figure out. Matplotlib's constrained layout places the panels, the titles and the legend.

The engine takes a figure's size and its texts as given. So this module wraps the texts to the room that the
engine leaves them, and changes the figure's height until the panels have their shape.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text

from pzbf.report.pictures import fitting
from pzbf.report.pictures.looks import GREY

Entries = list[tuple[Artist, str]]  # of a legend
MOST_COLUMNS, MOST_ROUNDS, MOST_NOTE_LINES = 5, 5, 12
MOST_IN_ONE_COLUMN = 8  # entries; more are spread over columns, even if that splits a run
SIDE_INCHES = 0.08  # kept free at each side of a legend or a title
SETTLED_INCHES = 0.01


def add_legend(
    owner: Figure | Axes, entries: Entries, notes: list[str], together: int = 1, **place: Any
) -> Legend | None:
    """A legend with as many columns as fit its owner's width, under its `notes`.

    Runs of `together` entries stay in one row or one column. Inside axes there is a single column.
    """
    if not entries and not notes:
        return None
    assert owner.figure
    room = owner.bbox.width / owner.figure.dpi - 2 * SIDE_INCHES
    most = min(len(entries), MOST_COLUMNS) if isinstance(owner, Figure) else 1
    fewest_rows = {-(-len(entries) // columns): columns for columns in range(most, 1, -1)}
    choices = sorted(fewest_rows.values(), reverse=True)
    if together > 1:
        in_runs = [columns for columns in (-(-len(entries) // together), together) if 1 < columns <= most]
        choices = in_runs + choices * (len(entries) > MOST_IN_ONE_COLUMN)
    for columns in (*choices, 1):
        across = columns == together and columns * together < len(entries)
        order = (
            [entry for first in range(columns) for entry in entries[first::columns]] if across else entries
        )
        # The labels are set afterwards, because Matplotlib drops one that starts with an underscore.
        legend = owner.legend([handle for handle, _ in order], ["."] * len(order), ncols=columns, **place)
        for text, (_, label) in zip(legend.get_texts(), order, strict=True):
            text.set(text=fitting.printable(label), parse_math=False)
        excess = legend.get_window_extent().width / owner.figure.dpi - room
        if excess <= 0 or columns == 1:
            break
        legend.remove()
    if excess > 0:
        widest = max(map(fitting.length_inches, legend.get_texts()))
        for text in legend.get_texts():
            fitting.wrap(text, text.get_text(), widest - excess)
    if notes:
        legend.set_title(" ".join(map(fitting.printable, notes)))
        heading = legend.get_title()
        heading.set(
            color=GREY, fontsize=mpl.rcParams["legend.fontsize"], parse_math=False, multialignment="center"
        )
        fitting.wrap(heading, heading.get_text(), room - 2 * SIDE_INCHES, MOST_NOTE_LINES)
    return legend


def add_title(figure: Figure, title: str) -> Text:
    text = figure.suptitle(fitting.printable(title), parse_math=False)
    fitting.wrap(text, text.get_text(), figure.get_figwidth() - 2 * SIDE_INCHES)
    return text


class Labels:
    """The titles, axis labels and categories of some panels, which can be fitted again as those change."""

    def __init__(self, panels: Sequence[Axes], categories: Mapping[Axes, list[str]]) -> None:
        self.panels, self.categories = panels, categories
        self.texts = [
            (axes, text, text.get_text())
            for axes in panels
            for text in (axes.title, axes.xaxis.label, axes.yaxis.label)
            if text.get_text()
        ]
        fitting.as_typed(text for _, text, _ in self.texts)
        fitting.as_typed(text for axes in panels for text in axes.texts)

    def fit(self) -> list[str]:
        """Returns the texts as they now stand."""
        for axes, text, words in self.texts:
            room = axes.bbox.height if text is axes.yaxis.label else axes.bbox.width
            fitting.wrap(text, words, room / axes.figure.dpi + SIDE_INCHES)
        for axes in self.panels:
            if axes in self.categories:
                fitting.fit_categories(axes, self.categories[axes])
            elif axes.name != "polar":
                fitting.thin_numbers(axes)
        names = (label for axes in self.categories for label in axes.get_xticklabels())
        return [text.get_text() for text in (*(text for _, text, _ in self.texts), *names)]


def arrange(
    figure: Figure,
    shapes: Mapping[Axes, float] | None = None,
    categories: Mapping[Axes, list[str]] | None = None,
) -> None:
    """Run the layout engine on a figure that has all its parts.

    `shapes` gives panels' heights over their widths. The figure's height changes until the neediest has
    that shape; without `shapes`, the figure keeps its size.
    """
    panels = [each for axes in figure.axes for each in (axes, *axes.child_axes) if isinstance(each, Axes)]
    labels, engine = Labels(panels, categories or {}), ConstrainedLayoutEngine()
    figure.set_layout_engine(engine)
    # The engine misjudges the margins of a map that does not fill its place, so maps stretch meanwhile.
    aspects = {axes: axes.get_aspect() for axes in figure.axes if axes.get_aspect() != "auto"}
    for axes in aspects:
        axes.set_aspect("auto")
    before: list[str] = []
    for _ in range(MOST_ROUNDS):
        engine.execute(figure)
        missing = _missing_inches(figure, shapes) if shapes else 0.0
        figure.set_figheight(figure.get_figheight() + missing)
        if abs(missing) > 10 * SETTLED_INCHES:
            engine.execute(figure)
        if (after := labels.fit()) == before and abs(missing) < SETTLED_INCHES:
            break
        before = after
    engine.execute(figure)
    for axes, aspect in aspects.items():
        axes.set_aspect(aspect)
    if aspects:
        figure.set_layout_engine("none")  # so that saving does not lay the maps out again
    for axes in panels:
        axes.apply_aspect()
        fitting.hide_optional_texts(axes)


def _missing_inches(figure: Figure, shapes: Mapping[Axes, float]) -> float:
    rows = len({round(axes.bbox.y0) for axes in shapes})
    return (
        rows * max(shape * axes.bbox.width - axes.bbox.height for axes, shape in shapes.items()) / figure.dpi
    )
