"""The numbers of a chart, and the markers that show them."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from pzbf.report.pictures.curves import MARKER_GAP, draw_curves, space_markers
from pzbf.report.pictures.looks import Looks
from pzbf.report.series import Counts, curve_chart
from pzbf.store.results import Result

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
    return Result(frame, {"experiment": {"name": "mine", "plot": {}, "cases": [case]}}, {})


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
    chart, figure = curve_chart(result(rates, statuses)), Figure()
    draw_curves(figure, result(rates, statuses))
    assert chart.panels[0].series[0].mean.tolist() == means
    assert chart.counts == Counts(6, statuses.count("f"), 0, statuses.count("i"))
    assert [text.get_text() for text in figure.texts] == ([note] if note else [])


def test_curves_that_coincide_take_turns_with_their_markers():
    axes, looks, x = Figure().subplots(), Looks(), np.linspace(0, 1, 101)
    lines = [axes.plot(x, x > 0.5, **looks.next("paper"))[0] for _ in range(4)]
    space_markers(axes)
    places = np.vstack([line.get_xydata()[line.get_markevery()] for line in lines])
    inches = axes.transData.transform(places) @ [1, 1j] / axes.figure.dpi
    assert min(len(line.get_markevery()) for line in lines) >= 5
    assert np.abs(inches[:, None] - inches)[np.triu_indices(len(inches), 1)].min() >= MARKER_GAP


def test_every_built_in_scheme_has_a_colour_of_its_own():
    schemes = ["paper", "fast", "mrc", "zf", "blind", "standard", "my:scheme"]
    assert len({Looks().next(scheme)["color"] for scheme in schemes}) == len(schemes)


def test_the_numbers_need_no_matplotlib():
    code = "import sys, pzbf.report.series, pzbf.report.pictures.looks; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
