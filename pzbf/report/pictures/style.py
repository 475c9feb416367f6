"""One look for every figure: fonts, the legend and the notes under it."""

import re
import textwrap
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from pzbf.report.pictures.looks import BLUE, GREEN, GREY, ORANGE, PALE, PURPLE, SKY, VERMILLION, Looks
from pzbf.report.series import axis_label

__all__ = ["BLUE", "GREEN", "GREY", "ORANGE", "PALE", "PURPLE", "SKY", "VERMILLION", "Looks", "axis_label"]

CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}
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
    if not columns:  # as few rows as fit, and then as few columns as hold them
        rows = -(-len(entries) // max(min(int(width * 14.5 // (longest + 7)), 4), 1))
        columns = -(-len(entries) // rows) if entries else 1
    note = "\n".join(textwrap.wrap(" ".join(notes), int(width * 17)))
    note_height = 0.14 * len(note.splitlines()) + 0.08
    legend_height = 0.2 * -(-sum(label.count("\n") + 1 for label in labels) // columns) + 0.1
    total = height + note_height + legend_height
    figure.set_size_inches(width, total)
    figure.set_layout_engine("constrained", rect=(0, 1 - height / total, 1, height / total))
    if note:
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
