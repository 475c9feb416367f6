"""Progress bars, on standard error."""

import sys

from tqdm import tqdm


def progress(total: int, unit: str, title: str = "") -> tqdm:
    """A bar to use in a `with` block, and to `update`."""
    return tqdm(total=total, unit=unit, desc=title, leave=False, smoothing=0.05, mininterval=_refresh_s())


def inner_progress(total: int | None, unit: str, title: str, shown: bool = True) -> tqdm:
    """A bar for a step within one row. It appears only if the step lasts, so quick rows stay quiet."""
    return tqdm(
        total=total, unit=unit, desc=title, leave=False, mininterval=_refresh_s(), delay=2, disable=not shown
    )


def _refresh_s() -> float:
    return 0.1 if sys.stderr.isatty() else 15.0  # a log file does not want ten updates a second
