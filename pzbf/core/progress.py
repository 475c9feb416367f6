"""The one progress bar, on standard error."""

import sys

from tqdm import tqdm


def progress(total: int, unit: str, title: str = "") -> tqdm:
    """A bar to use in a `with` block, and to `update`."""
    refresh_seconds = 0.1 if sys.stderr.isatty() else 15.0  # a log file does not want ten updates a second
    return tqdm(total=total, unit=unit, desc=title, leave=False, smoothing=0.05, mininterval=refresh_seconds)
