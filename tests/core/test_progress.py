"""Progress and the time left, in a terminal, a pipe and a notebook."""

import io
import sys
from types import SimpleNamespace

import pytest

from pzbf.core import progress


@pytest.fixture
def work(monkeypatch):
    """Take steps of the given lengths on a clock of our own; give the time left after each."""
    clock = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])

    def work(seconds, alike_from=0):
        with progress.progress(len(seconds), "row", alike=False) as bar:
            for number, step in enumerate(seconds):
                if number >= alike_from:
                    bar.expect_alike()
                clock[0] += step
                bar.update()
                yield bar.seconds_left()

    return lambda *arguments: list(work(*arguments))


def test_the_time_left_is_right_or_is_not_told(work):
    seconds = 12 * [20] + 100 * [0.5]
    left = work(seconds, 12)
    assert left[:21] == 21 * [None] and left[21:] == pytest.approx([sum(seconds[n:]) for n in range(22, 113)])
    assert set(work([1.2**n for n in range(30)])) == {None}


def test_a_pipe_gets_a_few_whole_lines(work, capsys):
    work(40 * [1.0])
    assert capsys.readouterr() == (
        "",
        "15 of 40 rows in 00:15, about 00:25 left\n30 of 40 rows in 00:30, about 00:10 left\n",
    )


def test_a_terminal_gets_a_bar_that_is_wiped(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    screen.isatty = lambda: True
    with progress.progress(4, "row", "title") as bar:
        bar.update(4)
    *drawn, wiped, last = screen.getvalue().split("\r")
    assert (
        "title: 0 of 4 rows" in drawn[1] and not wiped.strip() and not last and "\n" not in screen.getvalue()
    )


def test_a_notebook_gets_one_line_that_is_rewritten_and_then_emptied(monkeypatch, capsys):
    shown = []
    handle = SimpleNamespace(update=lambda content, raw: shown.append(content["text/plain"]))
    display = SimpleNamespace(display=lambda content, raw, display_id: handle.update(content, raw) or handle)
    monkeypatch.setitem(
        sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    )
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    monkeypatch.setattr(progress, "monotonic", lambda: clock)
    clock = 0
    with progress.quiet_progress(3, "row") as bar:
        for clock in (1, 20, 40):  # noqa: B007
            bar.update()
    assert shown == ["2 of 3 rows in 00:20", "3 of 3 rows in 00:40", ""] and capsys.readouterr() == ("", "")
