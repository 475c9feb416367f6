"""Progress: a bar in a terminal, one line that changes in a notebook, and now and then a line in a log."""

import math
import sys
from bisect import bisect_left
from importlib import import_module
from time import monotonic
from typing import Any, Self

from tqdm import tqdm

LINE_SECONDS = 15.0  # between the lines of a log
NOTEBOOK_SECONDS = 0.5  # between the changes of a notebook's line
QUIET_SECONDS = 2.0  # before the progress of what is often quick appears
# The time left is told only after so long and so many steps, and if their two halves' paces agree so well.
STEADY_SECONDS, STEADY_STEPS, STEADY_RATIO = 4.0, 10, 1.25


def _in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return bool(ipython) and hasattr(ipython.get_ipython(), "kernel")  # type: ignore[union-attr]


class _NotebookLine:
    """An output that is rewritten in place. Carriage returns would pile up, and standard error is red."""

    def __init__(self, delay_s: float) -> None:
        self._handle: Any = None
        self._next = monotonic() + delay_s

    def show(self, words: str) -> None:
        if monotonic() >= self._next:
            self._next, content = monotonic() + NOTEBOOK_SECONDS, {"text/plain": words}
            if self._handle:
                self._handle.update(content, raw=True)
            else:
                self._handle = import_module("IPython.display").display(content, raw=True, display_id=True)

    def close(self) -> None:
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)


class Progress:
    """Use it in a `with` block, and `update` it. It leaves nothing behind in a terminal."""

    def __init__(self, total: int | None, unit: str, title: str, delay_s: float, shown: bool) -> None:
        self.total, self.unit, self.title, self.done = total, unit, title, 0
        self._start = self._printed = monotonic()
        self._marks: list[tuple[float, int]] = []  # times and counts, since the steps have been alike
        self._line = _NotebookLine(delay_s) if shown and _in_notebook() else None
        shown = shown and not self._line
        self._piped, self._bar = shown and not sys.stderr.isatty(), None
        if shown and not self._piped:
            form = "{desc} |{bar}|" if total else "{desc}"
            self._bar = tqdm(
                desc=self.words(), total=total, leave=False, delay=delay_s, bar_format=form, miniters=0
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
        if self._line:
            self._line.close()

    def expect_alike(self) -> None:
        """Say that every step from here on does the same work. Until then, no time left is told."""
        self._marks = self._marks or [(monotonic(), self.done)]

    def update(self, steps: int = 1) -> None:
        now, self.done = monotonic(), self.done + steps
        if self._marks and now > self._marks[-1][0] + 0.1:
            self._marks.append((now, self.done))
        if self._bar is not None:
            self._bar.set_description_str(self.words(), refresh=False)
            self._bar.update(steps)
        elif self._line:
            self._line.show(self.words())
        elif self._piped and now >= self._printed + LINE_SECONDS:
            self._printed = now
            print(self.words(), file=sys.stderr, flush=True)

    def retitle(self, title: str, done: int) -> None:
        """Name the step that is running, after `done` steps. A log gets a line for each new title."""
        if title != self.title:
            self.title, self._printed = title, -math.inf
        self.update(done - self.done)

    def seconds_left(self) -> float | None:
        """None unless the steps are alike and their pace has been steady."""
        if not self.total or len(self._marks) < 3:
            return None
        (start, first), (end, last) = self._marks[0], self._marks[-1]
        middle, half = self._marks[min(bisect_left(self._marks, ((start + end) / 2,)), len(self._marks) - 2)]
        if end - start < STEADY_SECONDS or last - first < STEADY_STEPS:
            return None
        slower, faster = sorted([(half - first) / (middle - start), (last - half) / (end - middle)])
        steady = faster <= STEADY_RATIO * slower
        return (self.total - self.done) * (end - start) / (last - first) if steady else None

    def words(self) -> str:
        count = f"{self.done:,} of {self.total:,}" if self.total else f"{self.done:,}"
        words = f"{count} {self.unit}s in {tqdm.format_interval(monotonic() - self._start)}"
        left = self.seconds_left()
        words += f", about {tqdm.format_interval(left)} left" if left else ""
        return f"{self.title}: {words}" if self.title else words


def progress(total: int, unit: str, title: str = "", alike: bool = True) -> Progress:
    """`alike` says that every step does the same work, so that the time left can be estimated."""
    bar = Progress(total, unit, title, delay_s=0, shown=True)
    if alike:
        bar.expect_alike()
    return bar


def quiet_progress(total: int, unit: str) -> Progress:
    """For a call from Python, whose steps may differ. It appears only if the call lasts."""
    return Progress(total, unit, "", delay_s=QUIET_SECONDS, shown=True)


def inner_progress(total: int | None, unit: str, title: str, shown: bool = True) -> Progress:
    """For a step within one row. It appears only if the step lasts, so quick rows stay quiet."""
    bar = Progress(total, unit, title, delay_s=QUIET_SECONDS, shown=shown)
    bar.expect_alike()
    return bar
