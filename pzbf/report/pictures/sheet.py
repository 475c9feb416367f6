"""The place that a result is drawn on: a new figure in some style, or axes of the user's own."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from pzbf.core.errors import InputError
from pzbf.report.pictures import fitting, layout, style

NOTEBOOK_DPI = 100
CURVE_SHAPE = 0.56  # a panel's height over its width
TALLEST_SHAPE = 1.4
SPARE_INCHES = 3.0  # for each row's texts, until the layout has measured them


class StyledFigure(Figure):
    """It keeps its style whenever it is drawn or saved, and shows itself in a notebook without pyplot."""

    def __init__(self, settings: dict[Any, Any]) -> None:
        super().__init__(layout="constrained")
        self._settings = settings
        FigureCanvasAgg(self)  # which measures text

    def draw(self, renderer: RendererBase) -> None:
        with mpl.rc_context(self._settings):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with mpl.rc_context(self._settings):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=NOTEBOOK_DPI)
        return picture.getvalue()


class Sheet:
    """A drawing asks it for `panels`, fills them, and calls `finish`."""

    is_own = True  # the figure is ours, so panels may share their axes

    def __init__(self, figure: Figure, style_name: str = style.DEFAULT, title: str = "") -> None:
        self.figure, self.style, self.title = figure, style_name, title
        self.categories: dict[Axes, list[str]] = {}  # the names along the x axis of each panel that has such
        self._panels: list[Axes] = []
        self._shape: float | None = None
        self._keeps_size = style_name == style.DEFAULT and style.user_set("figure.figsize")

    def panels(
        self, count: int, columns: int = 1, shape: float = CURVE_SHAPE, polar: Sequence[int] = ()
    ) -> list[Axes]:
        """`count` panels, row by row. All but maps get the `shape`: their height over their width."""
        rows = max(-(-count // columns), 1)
        self._resize(columns > 1, rows * (SPARE_INCHES + self._width(columns > 1) / columns))
        grid = self.figure.add_gridspec(rows, columns)
        self._shape = shape
        self._panels = [
            self.figure.add_subplot(grid[number], polar=number in polar) for number in range(count)
        ]
        return self._panels

    def mosaic(self, names: list[Any], lines: float, **ratios: Any) -> dict[str, Axes]:
        """Panels as `Figure.subplot_mosaic` makes them, on a wide figure as high as `lines` of text."""
        self._resize(True, lines * 1.2 * mpl.rcParams["font.size"] / 72)
        named = self.figure.subplot_mosaic(names, **ratios)
        self._panels = list(named.values())
        return named

    def colour_bar(self, shades: ScalarMappable, panels: list[Axes], **keywords: Any) -> Colorbar:
        """One scale beside all of `panels`."""
        if len(panels) == 1:
            return self.figure.colorbar(shades, cax=panels[0].inset_axes((1.03, 0, 0.035, 1)), **keywords)
        return self.figure.colorbar(shades, ax=panels, fraction=0.04, aspect=30, pad=0.02, **keywords)

    def finish(self, entries: layout.Entries, notes: list[str], together: int = 1) -> None:
        """Add the title, and a legend and notes where they cover no data; then lay everything out."""
        figure = self.figure
        if self.style == style.IEEE and len(self._panels) == 1 and (heading := self._panels[0].get_title()):
            notes = [heading.replace("\n", ": ", 1).replace("\n", "; ") + ".", *notes]
            self._panels[0].set_title("")
        added = [layout.add_legend(figure, entries, notes, together, loc="outside lower center")]
        height = sum(
            each.get_window_extent().height / figure.dpi
            for each in (*added, layout.add_title(figure, self.title) if self.title else None)
            if each
        )
        # A height that the user set gives way if it would leave the panels next to no room.
        keeps_size = self._keeps_size and figure.get_figheight() - height > self._least_height()
        if not keeps_size:
            figure.set_figheight(figure.get_figheight() + height + self._keeps_size * self._least_height())
        shapes = (
            {} if keeps_size or not self._shape else {axes: self._shape_of(axes) for axes in self._panels}
        )
        layout.arrange(figure, shapes, self.categories)

    def _width(self, wide: bool) -> float:
        """Larger text gets a larger figure, unless the journal sets its width."""
        scale = 1 if self.style == style.IEEE else max(mpl.rcParams["font.size"] / 10, 1)
        return scale * style.WIDTHS[self.style][wide]

    def _resize(self, wide: bool, height: float) -> None:
        """The user's `figure.figsize` stands, unless it is too narrow for panels side by side."""
        self._keeps_size &= not wide or self.figure.get_figwidth() >= self._width(wide)
        if not self._keeps_size:
            self.figure.set_size_inches(self._width(wide), height)

    def _least_height(self) -> float:
        rows = len({axes.get_position().y0 for axes in self._panels})
        has_maps = any(axes.get_aspect() != "auto" for axes in self._panels)
        return rows * (20 if has_maps else 9) * mpl.rcParams["font.size"] / 72

    def _shape_of(self, axes: Axes) -> float:
        if isinstance(aspect := axes.get_aspect(), str):
            return self._shape or CURVE_SHAPE
        return min(aspect * axes.get_data_ratio(), TALLEST_SHAPE)


class UsersAxes(Sheet):
    """The user's own axes. Their figure's size, layout and other panels stay as they are."""

    is_own = False

    def __init__(self, given: Sequence[Axes], style_name: str, title: str) -> None:
        figure: Any = given[0].figure
        super().__init__(figure.figure, style_name, title)  # the whole figure, if theirs is a subfigure
        self._panels = list(given)

    def panels(
        self, count: int, columns: int = 1, shape: float = CURVE_SHAPE, polar: Sequence[int] = ()
    ) -> list[Axes]:
        if count and count != len(self._panels):
            raise InputError(
                f"this figure has {count} panels, and ax gives {len(self._panels)}; "
                "pass a list with axes for each panel"
            )
        for number, axes in enumerate(self._panels[:count]):
            if (axes.name == "polar") != (number in polar):
                raise InputError(f"ax[{number}] must {'' if number in polar else 'not '}be polar")
        return self._panels[:count]

    def mosaic(self, names: list[Any], lines: float, **ratios: Any) -> dict[str, Axes]:
        raise InputError("the overview of many areas needs a whole figure; leave ax out, or give x and y")

    def finish(self, entries: layout.Entries, notes: list[str], together: int = 1) -> None:
        first = self._panels[0]
        if self.title:
            first.set_title("\n".join(filter(None, [fitting.printable(self.title), first.get_title()])))
        for axes in self._panels if self.style == style.IEEE else []:
            size, family = mpl.rcParams["font.size"], mpl.rcParams["font.family"]
            axes.tick_params(labelsize=size, labelfontfamily=family)
            axes.tick_params(
                grid_color=mpl.rcParams["grid.color"], grid_linewidth=mpl.rcParams["grid.linewidth"]
            )
            for text in (axes.title, axes.xaxis.label, axes.yaxis.label):
                text.set(fontsize=size, fontfamily=family)
        # What the user drew and labelled before stays in the legend.
        theirs = [
            entry for entry in zip(*first.get_legend_handles_labels(), strict=True) if entry not in entries
        ]
        layout.add_legend(first, theirs + entries, notes, **_legend_place(first))
        layout.Labels(self._panels, self.categories).fit()
        for axes in self._panels:
            axes.set_axisbelow(True)
            fitting.hide_optional_texts(axes)


def _legend_place(axes: Axes) -> dict[str, Any]:
    """Where a chart is emptiest, on a backing; or under a map, which has no empty corner."""
    if axes.get_aspect() == "auto":
        return {"loc": "best", "frameon": True}
    axes.apply_aspect()
    below_inches = (axes.xaxis.get_tightbbox() or axes.bbox).height / axes.figure.dpi + 0.05
    under = axes.transAxes + ScaledTranslation(0, -below_inches, axes.figure.dpi_scale_trans)
    return {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
