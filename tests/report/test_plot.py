"""`pzbf.plot`, on frames and on result files."""

import io

import pandas as pd
import pytest
from matplotlib.figure import Figure

import pzbf
from tests.helpers import ROOT, SMALL, run


def curves(figure):
    return [(line.get_xdata().tolist(), line.get_ydata().tolist()) for line in figure.axes[0].lines]


def svg(figure):
    figure.savefig(text := io.StringIO(), format="svg")
    return text.getvalue()


@pytest.fixture(scope="module")
def frame():
    return run({"threshold_dbm": [-140, -130], "scheme": ["zf", "mrc"]}, **SMALL, draws=2)


def test_a_frame_is_drawn_as_its_means_however_it_was_handled(frame, tmp_path):
    means = frame.groupby(["scheme", "threshold_dbm"])["sum_rate"].mean()
    frame.to_parquet(tmp_path / "again.parquet")
    bare = frame[["label", "status", "problem", "scheme", "threshold_dbm", "sum_rate"]].copy()
    bare.attrs = {}
    for each in (frame, pd.read_parquet(tmp_path / "again.parquet"), bare):
        figure = pzbf.plot(each)
        assert isinstance(figure, Figure)
        assert curves(figure) == [
            ([-140, -130], pytest.approx(means[name].tolist())) for name in ("zf", "mrc")
        ]
    assert len(curves(pzbf.plot(frame[frame["scheme"] == "zf"]))) == 1
    assert len(curves(pzbf.plot(pd.concat([frame, frame.assign(antennas=7)]), x="threshold_dbm"))) == 4


def test_keywords_choose_the_figure_and_text_stays_text(frame):
    figure = pzbf.plot(frame.assign(label="$a^$ <b>"), y=["links_served", "sum_rate"], title="$5 or $6 & <i>")
    assert len(figure.axes) == 2 and "$5 or $6 &amp; &lt;i&gt;" in svg(figure) and "$a^$" in svg(figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    for bad, words in (
        (lambda: pzbf.plot(frame, y="rate"), "did you mean"),
        (lambda: pzbf.plot(frame[:0]), "no rows"),
        (lambda: pzbf.plot(frame[["sum_rate"]]), "lacks"),
        (lambda: pzbf.plot(3), "DataFrame"),
    ):
        with pytest.raises(pzbf.InputError, match=words):
            bad()


def test_results_are_drawn_from_pandas_or_from_their_file():
    path = ROOT / "results" / "coast-map.parquet"
    assert "Privacy zone" in svg(pzbf.plot(path))
    with pytest.raises(pzbf.InputError, match="path"):
        pzbf.plot(pd.read_parquet(path).assign(geography="unknown"), kind="map")
    both = pd.concat([pd.read_parquet(ROOT / "results" / f"fig{name}.parquet") for name in ("3a", "8b")])
    with pytest.warns(UserWarning, match="also has fig8b"):
        assert pzbf.plot(both).axes[0].get_xlabel() == "Candidate cells"
    assert len(curves(pzbf.plot(both, experiment="fig8b"))) == 3
