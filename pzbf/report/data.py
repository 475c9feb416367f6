"""The numbers behind a figure, as a table."""

from collections.abc import Callable, Iterator
from typing import Any

from pzbf.report.link_charts import cdf_charts, links_chart
from pzbf.report.series import FROM_ZERO, Chart, convergence_chart, curve_charts, with_plot
from pzbf.store.results import StoredResult

# The kinds of figure that are charts. The others are maps and pictures.
NUMBERS: dict[str, Callable[[StoredResult], list[Chart]]] = {
    "curve": curve_charts,
    "cdf": cdf_charts,
    "convergence": lambda result: [convergence_chart(result)],
    "links": links_chart,
}
HEADER = ["panel", "label", "x_axis", "y_axis", "x", "mean", "interval_95", "draws", "low", "high"]


def figure_numbers(result: StoredResult) -> list[Chart]:
    """The values that a chart draws. For a map or a picture, the means of each setup's chief results."""
    if result.plot_kind in NUMBERS:
        return NUMBERS[result.plot_kind](result)
    columns = [name for name in (*FROM_ZERO, "peak_in_cells_dbm") if result.frame[name].notna().any()]
    return curve_charts(with_plot(result, {"y": columns}))


def chart_rows(charts: list[Chart]) -> Iterator[list[Any]]:
    """A row under `HEADER` for each drawn mean. `low` and `high` are the ends of its 95% interval."""
    for chart in charts:
        for panel in chart.panels:
            for series in panel.series:
                names = [chart.title, series.label, chart.x_label, panel.y_label]
                values = zip(
                    series.x, series.mean.tolist(), series.interval.tolist(), series.draws, strict=True
                )
                for x, mean, half, draws in values:
                    yield [*names, x, mean, half, int(draws), mean - half, mean + half]
