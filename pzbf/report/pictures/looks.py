"""The colours, markers and dashes of curves, as plain values. A scheme keeps its family everywhere."""

from collections import Counter
from typing import Any

# Okabe and Ito's colour-blind-safe palette, with darker and lighter neighbours.
BLUE, SKY, VERMILLION, ORANGE = "#0072B2", "#56B4E9", "#D55E00", "#E69F00"
GREEN, PURPLE, GREY, PALE = "#009E73", "#CC79A7", "#666666", "#dddddd"
_FAMILIES = {
    "paper": ([BLUE, SKY, "#332288", "#44AA99"], "osDp"),
    "fast": ([VERMILLION, ORANGE, "#882255", PURPLE, "#994F00", "#EE3377"], "^v<>PX"),
    "mrc": (["#000000", "#777777", "#aaaaaa"], "x+1"),
    "zf": ([GREEN, "#117733", "#999933"], "dh8"),
    "blind": (["#44546A", "#8FA3BF", "#1B2838", "#6C7A89"], "sDoh"),
    "standard": (["#665500", "#B3A24D", "#332B00", "#8C7A26"], "hHp8"),
}
_OWN = (["#AA4499", "#999933", "#6699CC", "#661100"], "*HPX")
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]


class Looks:
    """Hands out line styles, in Matplotlib's words. Each curve of a scheme differs in all three ways."""

    def __init__(self) -> None:
        self.used: Counter[str] = Counter()

    def next(self, scheme: str) -> dict[str, Any]:
        family = scheme if scheme in _FAMILIES else ""
        colours, markers = _FAMILIES.get(family, _OWN)
        turn = self.used[family]
        self.used[family] += 1
        return {
            "color": colours[turn % len(colours)],
            "marker": markers[(turn + turn // len(colours)) % len(markers)],
            "linestyle": _DASHES[turn % len(_DASHES)],
            "markersize": 5.5,
            "markerfacecolor": "white",
            "linewidth": 1.3,
        }
