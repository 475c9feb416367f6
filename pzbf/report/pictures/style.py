"""One look for every figure. A scheme keeps its family of colours wherever it appears."""

import re
import textwrap
from collections import Counter
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from pzbf.scenarios.columns import RESULTS
from pzbf.scenarios.scenario import SETTINGS

RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "savefig.dpi": 160,
    "text.parse_math": False,  # a label's $ is a dollar sign
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "pzbf",
    "pdf.fonttype": 42,
}

# Okabe and Ito's colour-blind-safe palette, with darker and lighter neighbours.
BLUE, SKY, VERMILLION, ORANGE, GREEN, PURPLE = (
    "#0072B2",
    "#56B4E9",
    "#D55E00",
    "#E69F00",
    "#009E73",
    "#CC79A7",
)
GREY, PALE = "#666666", "#dddddd"
_FAMILIES = {
    "paper": ([BLUE, SKY, "#332288", "#44AA99"], "osDp"),
    "fast": ([VERMILLION, ORANGE, "#882255", PURPLE, "#994F00", "#EE3377"], "^v<>PX"),
    "mrc": (["#000000", "#777777", "#aaaaaa"], "x+1"),
    "zf": ([GREEN, "#117733", "#999933"], "dh8"),
}
_OWN = (["#AA4499", "#999933", "#6699CC", "#661100"], "*HPX")
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]

_AXIS_NAMES = {
    "threshold_dbm": "Interference threshold",
    "candidate_cells": "Candidate cells",
    "ez_radius_km": "EZ radius",
    "max_excluded": "Most links excluded",
}


class Looks:
    """Hands out line styles. Markers are open and differ in size, so curves that coincide stay apart."""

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
            "markersize": (5, 7, 9, 4)[(turn + (family == "paper")) % 4],
            "markerfacecolor": "none",
            "linewidth": 1.3,
        }


def axis_label(name: str) -> str:
    if name in RESULTS:
        return RESULTS[name].label or name.replace("_", " ").capitalize()
    unit = SETTINGS[name].unit
    words = _AXIS_NAMES.get(name) or name.removesuffix(f"_{unit.lower()}").replace("_", " ").capitalize()
    return f"{words} ({unit})" if unit else words


def printable(text: str, width: int = 70) -> str:
    """A user's text, wrapped, without the control characters that SVG cannot hold."""
    return "\n".join(
        textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), width, max_lines=4, placeholder=" …")
    )


def add_footer(figure: Figure, entries: list[tuple[Artist, str]], notes: list[str], columns: int = 0) -> None:
    """A legend and notes below the axes, where they cover no data. The figure grows to make room."""
    width, height = figure.get_size_inches()
    labels = [printable(label) for _, label in entries]
    longest = max((len(line) for label in labels for line in label.split("\n")), default=0)
    columns = columns or max(min(int(width * 14.5 // (longest + 7)), 4, len(entries)), 1)
    note = "\n".join(textwrap.wrap(" ".join(notes), int(width * 17)))
    note_height = 0.14 * len(note.splitlines()) + 0.08
    legend_height = 0.2 * -(-sum(label.count("\n") + 1 for label in labels) // columns) + 0.1
    total = height + note_height + legend_height
    figure.set_size_inches(width, total)
    figure.set_layout_engine("constrained", rect=(0, 1 - height / total, 1, height / total))
    figure.text(0.5, 0.06 / total, note, ha="center", va="bottom", fontsize=7.5, color=GREY)
    if entries:
        # The labels are set afterwards, because Matplotlib drops one that starts with an underscore.
        legend = figure.legend(
            [handle for handle, _ in entries],
            ["."] * len(entries),
            loc="upper center",
            bbox_to_anchor=(0.5, 1 - (height + 0.06) / total),
            ncols=columns,
            handlelength=2.6,
            columnspacing=1.4,
            borderaxespad=0.1,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
