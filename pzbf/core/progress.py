"""Progress on standard error: a bar in a terminal, and now and then a whole line in a pipe or a file."""

import sys
from bisect import bisect_left
from time import monotonic
from typing import Self

from tqdm import tqdm

LINE_SECONDS = 15.0  # between the lines of a log
# The time left is told only after so long and so many steps, and if their two halves' paces agree so well.
STEADY_SECONDS, STEADY_STEPS, STEADY_RATIO = 4.0, 10, 1.25


class Progress:
    """Use it in a `with` block, and `update` it. It leaves nothing behind in a terminal."""

    def __init__(self, total: int | None, unit: str, title: str, delay_s: float, shown: bool) -> None:
        self.total, self.unit, self.title, self.done = total, unit, title, 0
        self._start = self._printed = monotonic()
        self._marks: list[tuple[float, int]] = []  # times and counts, since the steps have been alike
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
        elif self._piped and now >= self._printed + LINE_SECONDS:
            self._printed = now
            print(self.words(), file=sys.stderr, flush=True)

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


def inner_progress(total: int | None, unit: str, title: str, shown: bool = True) -> Progress:
    """For a step within one row. It appears only if the step lasts, so quick rows stay quiet."""
    bar = Progress(total, unit, title, delay_s=2, shown=shown)
    bar.expect_alike()
    return bar
