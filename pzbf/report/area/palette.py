"""The colours of a protection area and its devices, which the figures, the HTML report and KML share."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from pzbf.report.pictures import style

AREA, KEPT, MOVED, FAR = style.GREEN, style.BLUE, style.VERMILLION, "#aaaaaa"
WORST, FAINT = "#ffff00", "#8fa3b8"
FATES = {"Not near, or on another channel": FAR, "Moved": MOVED, "Kept": KEPT}
PARTS = (MOVED, style.BLUE, style.GREEN, style.ORANGE, style.PURPLE, style.SKY, "#882255", "#999933")
SHADES = [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0, 1, 64))]


def fates(sites: pd.DataFrame) -> pd.Series:
    """For each device, the label in `FATES` that says whether it is moved, kept, or too far away to count."""
    far, moved, kept = FATES
    return pd.Series(np.select([sites["moved"], sites["near"]], [moved, kept], far), sites.index)


class Caps(NamedTuple):
    """A colour scale for the caps on EIRP that grants set, given by its two ends in dBm."""

    low: float
    high: float

    @classmethod
    def of(cls, caps_dbm: ArrayLike) -> "Caps":
        """A scale that spans these caps, except the lowest 1%, which would squeeze the others together."""
        low, high = np.quantile(np.asarray(caps_dbm), [0.01, 1]).tolist() if np.size(caps_dbm) else (0, 1)
        return cls(low, max(high, low + 1))

    def colours(self, caps_dbm: ArrayLike) -> list[str]:
        steps = np.interp(np.asarray(caps_dbm), self, (0, len(SHADES) - 1))
        return [SHADES[round(step)] for step in steps.tolist()]
