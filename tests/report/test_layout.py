"""No text in a figure overlaps another or is cut off, and the check of that can fail."""

import check_figures
import check_text
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pzbf
from pzbf.report.pictures import layout
from tests.helpers import ROOT, SMALL, run


def test_the_check_finds_texts_that_overlap_or_are_cut_off_and_no_others():
    figure = Figure()
    for x, words in ((0.1, "a long slanted name"), (0.15, "its close neighbour")):
        figure.text(x, 0.1, words, rotation=45)  # their upright boxes overlap, but their letters do not
    figure.text(0.5, 0.5, "title")
    assert not list(check_text.text_faults(figure))
    figure.text(0.51, 0.51, "subtitle")
    figure.text(0.97, 0.8, "at the edge")
    figure.add_axes((0.7, 0.2, 0.1, 0.1), xticks=[], yticks=[]).text(0.5, 0.5, "clipped words", clip_on=True)
    assert sorted(check_text.text_faults(figure)) == [
        "'at the edge' is cut off",
        "'clipped words' is cut off",
        "'title' overlaps 'subtitle'",
    ]


def test_make_check_fails_in_each_style_if_the_layout_is_broken(monkeypatch):
    monkeypatch.setattr(layout, "arrange", lambda figure, *_: figure.set(layout_engine="none", figheight=1))
    monkeypatch.setattr(check_figures, "score_claims", lambda _: [])
    found = " ".join(check_figures.problems(ROOT / "results", ROOT / "figures", [ROOT / "configs/fig2.yaml"]))
    assert "fig2, style default: " in found and "fig2, style ieee: " in found


@pytest.fixture(scope="module")
def frame():
    return run({"scheme": ["zf", "mrc"]}, **SMALL)


@pytest.mark.parametrize("style", ["default", "ieee"])
def test_long_words_and_many_channels_stay_legible(frame, style):
    channels = [np.array([low, low + 10.0]) for low in range(3550, 3700, 10)]
    rows = pd.concat([frame.assign(channel_mhz=[channel] * len(frame)) for channel in channels])
    column = "Energy efficiency of the whole network, in bits for each joule that it sends"
    rows = rows.assign(label="A label that goes on, and costs $5 or $6. " * 3, **{column: 1.0})
    figure = pzbf.plot(rows, x="channel_mhz", y=["sum_rate", column], title="Many words " * 20, style=style)
    assert not list(check_text.text_faults(figure))
    written = [line.words for line in check_text.written_lines(figure)]
    assert all(f"{low:g}–{high:g}" in written for low, high in channels)
