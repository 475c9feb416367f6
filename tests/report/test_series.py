"""The numbers of a chart, and the markers that show them."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import pzbf
from pzbf.report.figures import draw_result
from pzbf.report.link_charts import cdf_charts
from pzbf.report.pictures.looks import looks_of
from pzbf.report.pictures.markers import MARKER_GAP, space_markers
from pzbf.report.series import Counts, curve_chart
from pzbf.store.frames import result_of
from pzbf.store.results import StoredResult
from tests.helpers import SMALL, run

STATUS = {"o": "ok", "f": "failed", "i": "infeasible"}


def result(rates, statuses):
    """One case, with three draws at each of two thresholds."""
    frame = pd.DataFrame(
        {
            "threshold_dbm": np.repeat([-110.0, -120.0], 3),
            "sum_rate": rates,
            "status": [STATUS[letter] for letter in statuses],
        }
    ).assign(case=0, label="<b>", scheme="fast", problem="rate", rate_bound=np.nan, breaks_limit=False)
    case = {"sweep": {"threshold_dbm": [-110, -120]}}
    return StoredResult(frame, {"experiment": {"name": "mine", "plot": {}, "cases": [case]}}, {})


def test_a_series_holds_means_and_students_intervals_in_the_order_of_x():
    chart = curve_chart(result([9, 10, 14, 1, 2, 3], "oooooo"))
    (series,) = chart.panels[0].series
    low, high = stats.ttest_1samp([9, 10, 14], 0).confidence_interval(0.95)
    assert (series.label, series.x, series.mean.tolist()) == ("<b>", [-120, -110], [2, 11])
    assert series.interval[1] == pytest.approx((high - low) / 2)
    assert chart.x_label == "Interference threshold (dBm)" and chart.notes == []


@pytest.mark.parametrize(
    ("rates", "statuses", "means", "note"),
    [
        ([9, 11, 99, 2, 2, 2], "oofooo", [2, 10], "1 of 6 draws failed and are left out."),
        ([9, 9, 0, 2, 2, 2], "ooiooo", [2, 6], "1 outages or infeasible draws count as zero."),
        ([9, 9, 9, 0, 0, 0], "oooiii", [0, 9], None),
    ],
)
def test_what_a_mean_hides_is_written_under_the_figure(rates, statuses, means, note):
    chart, figure = curve_chart(result(rates, statuses)), draw_result(result(rates, statuses))
    assert chart.panels[0].series[0].mean.tolist() == means
    assert chart.counts == Counts(6, statuses.count("f"), 0, statuses.count("i"))
    assert figure.legends[0].get_title().get_text() == (note or "")


def test_curves_that_coincide_take_turns_with_their_markers():
    axes, x = Figure().subplots(), np.linspace(0, 1, 101)
    lines = [axes.plot(x, x > 0.5, **look)[0] for look in looks_of([{"scheme": "paper"}] * 4)]
    space_markers(axes, lines)
    places = np.vstack([line.get_xydata()[line.get_markevery()] for line in lines])
    widths = axes.transData.transform(places) @ [1, 1j] / axes.figure.dpi * 72 / lines[0].get_markersize()
    assert min(len(line.get_markevery()) for line in lines) >= 5
    assert np.abs(widths[:, None] - widths)[np.triu_indices(len(widths), 1)].min() >= MARKER_GAP


def test_every_built_in_scheme_has_a_colour_of_its_own():
    schemes = ["paper", "fast", "mrc", "zf", "blind", "standard", "my:scheme"]
    together = [look["color"] for look in looks_of([{"scheme": scheme} for scheme in schemes])]
    assert together == [looks_of([{"scheme": scheme}])[0]["color"] for scheme in schemes]
    assert len(set(together)) == len(schemes)


@pytest.mark.parametrize(
    ("curves", "colours", "dashes"),
    [
        (
            [
                ("paper", 20, 20),
                ("paper", 20, 18),
                ("paper", 0, 20),
                ("paper", 0, 18),
                ("mrc", 0, 20),
                ("mrc", 0, 18),
            ],
            "aabbcc",
            "ababab",
        ),
        ([("fast", 1, 0), ("blind", 1, 0), ("fast", 2, 0), ("blind", 2, 0)], "aabb", "abab"),
        ([(scheme, size, 0) for size in (8, 16) for scheme in ("fast", "zf", "mrc")], "abcabc", "aaabbb"),
        ([("fast", size, 0) for size in range(4)], "abcd", "abcd"),
        ([("paper", 0, 0), ("mrc", 0, 0), ("mrc-peak", 0, 0)], "abb", "aab"),
    ],
)
def test_curves_that_belong_together_share_a_colour_and_differ_in_dash(curves, colours, dashes):
    looks = looks_of([dict(zip(("scheme", "one", "two"), curve, strict=True)) for curve in curves])
    for key, pattern in (("color", colours), ("linestyle", dashes)):
        values = [look[key] for look in looks]
        assert [values.index(value) for value in values] == [pattern.index(letter) for letter in pattern]
    assert len({look["marker"] for look in looks}) == len(looks)


def test_the_numbers_need_no_matplotlib():
    code = "import sys, pzbf.report.series, pzbf.report.pictures.looks; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_curve_that_lost_draws_is_marked_on_the_curve_and_in_its_label():
    frame = run({"scheme": ["zf", "fast"], "threshold_dbm": [-130, -120]}, **SMALL, draws=2)
    frame.loc[3, "status"] = "failed"
    figure = pzbf.plot(frame)
    labels = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    assert labels[:2] == ["zf (1 of 4 draws failed)", "fast"]
    (cross,) = [line for line in figure.axes[0].lines if line.get_marker() == "x"]
    assert cross.get_xydata().tolist() == [[-120, frame["sum_rate"][2]]]
    marked = ["failed" in series.label for series in cdf_charts(result_of(frame, None))[0].panels[0].series]
    assert marked == [False, True, False, False]
    bars = pzbf.plot(frame[frame["threshold_dbm"] == -120], x="label")
    assert "1 of 2" in bars.axes[0].get_xticklabels()[0].get_text().replace("\n", " ")
