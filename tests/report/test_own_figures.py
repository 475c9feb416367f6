"""Figures for users' own papers: styles, data, distributions, their own axes, columns and settings."""

import re
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

import pzbf
from pzbf.report.pictures.marks import HALO
from tests.helpers import ROOT, SMALL, SMALL_YAML, run

RESULTS = ROOT / "results"


@pytest.fixture(scope="module")
def frame():
    return run({"threshold_dbm": [-140, -130], "scheme": ["zf", "mrc"]}, **SMALL, draws=3)


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def test_ieee_is_one_column_or_two_with_8_point_text_and_no_title(cli):
    with mpl.rc_context({"savefig.bbox": "tight", "font.size": 20}):
        cli("plot", "fig6a", "privacy-attack", "--results", RESULTS, "--style", "ieee", "--format", "pdf")
        figure = pzbf.plot(RESULTS / "fig5a.parquet", style="ieee")
    for name, inches in (("fig6a", 3.5), ("privacy-attack", 7.16)):
        pdf = Path(f"figures/{name}.pdf").read_bytes()
        assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(72 * inches)
        assert b"/Type3" not in pdf  # which IEEE refuses
    assert {text.get_fontsize() for text in texts(figure)} == {8}
    assert not figure.get_suptitle() and not figure.axes[0].get_title()
    assert cli("plot", "--results", RESULTS, "--style", "acm").status == 2


def test_data_holds_the_means_and_intervals_of_curves_and_the_totals_of_maps(cli):
    cli("plot", "fig3a", "fig5a", "--results", RESULTS, "--data", "--format", "svg")
    marker = pd.read_csv("figures/fig3a.csv").query("label == 'Proposed' and x == 81").iloc[0]
    draws = pd.read_parquet(RESULTS / "fig3a.parquet").query("scheme == 'paper' and zone_cells == 81")[
        "sum_rate"
    ]
    expected = draws.mean(), *stats.ttest_1samp(draws, 0).confidence_interval(0.95), len(draws)
    assert marker[["mean", "low", "high", "draws"]].tolist() == pytest.approx(expected)
    cells = pd.read_csv("figures/fig5a.csv").set_index("y_axis")["mean"]["Cells in the zone"]
    assert 0 < cells == pd.read_parquet(RESULTS / "fig5a.parquet")["zone_cells"][0]


def test_a_cdf_is_the_distribution_of_all_draws_links(frame):
    rows = frame.query("scheme == 'mrc' and threshold_dbm == -140")
    x, share = pzbf.plot(rows, kind="cdf").axes[0].lines[0].get_data()
    expected = stats.ecdf(np.concatenate(rows["link_rate"].tolist())).cdf
    assert (x[0], share[0]) == (0, 0) and share[1] > 0  # the links that are not served
    assert x[1:] == pytest.approx(expected.quantiles) and share[1:] == pytest.approx(expected.probabilities)
    assert pzbf.plot(RESULTS / "fig3a.parquet", kind="cdf").axes[0].get_xlabel() == "Link rate (bit/s/Hz)"


def test_own_columns_are_drawn_under_their_own_names(frame):
    rows = frame[frame["scheme"] == "zf"].assign(**{"Rate (Mbit/s)": 10 * frame["sum_rate"], "note": "text"})
    axes = pzbf.plot(rows, y="Rate (Mbit/s)").axes[0]
    assert axes.get_ylabel() == "Rate (Mbit/s)"
    assert axes.lines[0].get_ydata() == pytest.approx(10 * rows.groupby("threshold_dbm")["sum_rate"].mean())
    one = rows[rows["threshold_dbm"] == -130]
    runs = pd.concat([one.assign(Bits=bits, sum_rate=bits * one["sum_rate"]) for bits in (1, 4)])
    mean = one["sum_rate"].mean()
    assert pzbf.plot(runs, x="Bits").axes[0].lines[0].get_xydata().ravel() == pytest.approx(
        [1, mean, 4, 4 * mean]
    )
    with pytest.raises(pzbf.InputError, match="numbers"):
        pzbf.plot(rows, y="note")


def test_it_draws_on_the_users_axes_and_leaves_the_rest_of_their_figure(frame):
    figure = Figure(figsize=(7, 3))
    left, right = figure.subplots(1, 2)
    right.plot([-140, -130], [1, 2], label="Mine")
    assert pzbf.plot(frame, ax=right) is figure
    assert figure.get_size_inches().tolist() == [7, 3] and figure.get_layout_engine() is None
    assert figure.axes == [left, right] and not left.lines and len(right.lines) == 3
    assert [text.get_text() for text in right.get_legend().get_texts()] == ["Mine", "zf", "mrc"]
    with pytest.raises(pzbf.InputError, match="2 panels"):
        pzbf.plot(frame, ax=left, y=["sum_rate", "links_served"])


def test_ieee_gives_the_users_axes_one_font_throughout(frame):
    figure = pzbf.plot(frame, ax=Figure().subplots(), style="ieee")
    assert {(text.get_fontfamily()[0], text.get_fontsize()) for text in texts(figure)} == {("STIXGeneral", 8)}


def test_the_users_matplotlib_settings_are_honoured_and_left_alone(frame):
    own = {"font.size": 14, "lines.linewidth": 3, "figure.figsize": (5, 4), "axes.spines.left": False}
    with mpl.rc_context(own | {"axes.prop_cycle": mpl.cycler(color=["red", "cyan"])}):
        before, figure = dict(mpl.rcParams), pzbf.plot(frame)
        assert dict(mpl.rcParams) == before
    (axes,) = figure.axes
    assert [(line.get_color(), line.get_linewidth()) for line in axes.lines] == [("red", 3), ("cyan", 3)]
    assert axes.xaxis.label.get_fontsize() == 14 and figure.get_size_inches().tolist() == [5, 4]


def test_an_empty_title_is_no_title(cli):
    Path("mine.yaml").write_text(
        f"title: Shared\nscenario: {{{SMALL_YAML}, scheme: mrc}}\n"
        "experiments: {kept: {}, own: {title: ''}, plot: {plot: {title: ''}}}"
    )
    cli("run", "mine.yaml", "--jobs", 1)
    titles = [pzbf.plot(f"results/{name}.parquet").get_suptitle() for name in ("kept", "own", "plot")]
    assert titles == ["Shared", "", ""] and not pzbf.plot("results/kept.parquet", title="").get_suptitle()


def test_categories_are_bars_from_zero():
    axes = pzbf.plot(RESULTS / "bay-steering.parquet", y="sum_rate").axes[0]
    rates = pd.read_parquet(RESULTS / "bay-steering.parquet")["sum_rate"]
    assert [bar.get_height() for bar in axes.patches] == pytest.approx(rates) and axes.get_ylim()[0] == 0


def test_the_papers_values_are_marked_only_where_they_apply():
    def marks(rows, **keywords):
        lines = pzbf.plot(rows, x="threshold_dbm", **keywords).axes[0].lines
        return [
            marker
            for line in lines
            if line.get_marker() == "o" and line.get_markerfacecolor() == HALO
            for marker in line.get_xydata().tolist()
        ]

    rows = pd.read_parquet(RESULTS / "fig4a.parquet").query("scheme == 'mrc'")
    assert marks(rows) == [[-104, 0]]
    assert not marks(rows, y="links_served") and not marks(rows.assign(receivers=60))


def test_a_stated_value_is_tied_to_its_own_curve_and_not_to_the_nearest():
    lines = pzbf.plot(RESULTS / "fig3a.parquet").axes[0].lines
    (band,) = (line for line in lines if line.get_color() == HALO)
    rows = pd.read_parquet(RESULTS / "fig3a.parquet").query("scheme == 'paper' and zone_cells == 81")
    assert band.get_xydata().ravel() == pytest.approx([81, 854, 81, rows["sum_rate"].mean()])


@pytest.mark.parametrize("style", ["default", "ieee"])
def test_no_annotation_of_a_figure_is_left_out_for_lack_of_room(style):
    for name, count in (("fig3a", 4), ("bay-steering", 7)):
        remarks = pzbf.plot(RESULTS / f"{name}.parquet", style=style).axes[0].texts
        assert [text.get_visible() for text in remarks] == [True] * count


def test_the_city_has_its_margin_marked_and_a_marker_at_every_value():
    axes = pzbf.plot(RESULTS / "city-margin.parquet").axes[0]
    arrow, words = axes.texts
    steering, power_control = (line for line in axes.lines if line.get_color() == axes.lines[4].get_color())
    for (x, y), line in ((arrow.xy, steering), (arrow.xyann, power_control)):
        assert np.interp(x, *line.get_data()) == pytest.approx(y) and line.get_markevery() is None
    assert f"{arrow.xyann[0] - arrow.xy[0]:.1f} dB" in words.get_text()
