"""Make text fit the room that it has. Every size is measured on the drawn text."""

import re
import textwrap
from collections.abc import Iterable
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

MOST_LINES = 4
OPTIONAL = "_optional"  # the `label` of a text that is left out where it would hit another
CATEGORY_LINES = 3  # a name that needs more is turned
TURNED_INCHES = (1.2, 2.5)  # the length of turned names, and the most if that would shorten any


def printable(text: str, width: int = 1000) -> str:
    """A user's text, wrapped at `width` letters, without the control characters that SVG cannot hold."""
    return "\n".join(
        textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), width, max_lines=MOST_LINES, placeholder=" …")
    )


def as_typed(texts: Iterable[Text]) -> None:
    """Keep Matplotlib from reading a user's dollar signs as mathematics."""
    for text in texts:
        if "$" in text.get_text():
            text.set_parse_math(False)


def length_inches(text: Text) -> float:
    """Along its own lines. It must be level or upright."""
    box = text.get_window_extent()
    assert text.figure
    return (box.height if text.get_rotation() % 180 else box.width) / text.figure.dpi


def wrap(text: Text, words: str, inches: float, most_lines: int = MOST_LINES) -> None:
    """Set `text` to `words`, with each of their lines wrapped so that none is longer than `inches`."""
    text.set_text(words)
    letters = max(map(len, words.split("\n")))
    while letters > 3 and (length := length_inches(text)) > inches:
        longest = max(map(len, text.get_text().split("\n")))
        letters = max(min(letters - 1, longest - 1, int(longest * inches / length) + 2), 3)
        text.set_text("\n".join(_filled(line, letters, most_lines) for line in words.split("\n")))


def _filled(words: str, letters: int, most_lines: int) -> str:
    """Words that are too many lose their middle, as it is often the end that tells two labels apart."""
    lines, kept = textwrap.wrap(words, letters), min(len(words), letters * most_lines) // 2
    while len(lines) > most_lines and (kept := kept - 1) > 0:
        lines = textwrap.wrap(f"{words[:kept]}…{words[-kept:]}", letters)
    return "\n".join(lines[:most_lines])


def _x_labels(axes: Axes) -> list[Text]:
    low, high = sorted(axes.get_xlim())
    return [label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]


def _crowded(axes: Axes) -> bool:
    """Whether two labels of the x axis are less than half a letter apart."""
    labels = [label for label in _x_labels(axes) if label.get_text()]
    gap = float(labels[0].get_fontsize()) / 144 * axes.figure.dpi if labels else 0
    boxes = sorted((label.get_window_extent() for label in labels), key=lambda box: box.x0)
    return any(left.x1 + gap > right.x0 for left, right in pairwise(boxes))


def thin_numbers(axes: Axes) -> None:
    """Take ticks off a numeric x axis until their labels stand apart."""
    locator = axes.xaxis.get_major_locator()
    if isinstance(locator, MaxNLocator):
        for bins in range(len(_x_labels(axes)) - 1, 0, -1):
            if not _crowded(axes):
                return
            locator.set_params(nbins=bins)


def fit_categories(axes: Axes, names: list[str]) -> None:
    """Write `names` under the places 0, 1, ...: level if their words fit, or else turned.

    If even upright names would touch, only every nth is written.
    """
    axes.set_xticks(range(len(names)), names, rotation=0, ha="center", va="top", rotation_mode="default")
    labels = axes.get_xticklabels()
    if not labels:  # the axis is shared, and its names stand under another panel
        return
    as_typed(labels)
    low, high = axes.get_xlim()
    pitch = axes.bbox.width / axes.figure.dpi / (high - low)
    line = 1.2 * float(labels[0].get_fontsize()) / 72

    def wrapped(inches: float, lines: int) -> list[str]:
        for label, name in zip(labels, names, strict=True):
            wrap(label, name, inches, lines)
        return [label.get_text() for label in labels]

    level = wrapped(pitch - line / 2, CATEGORY_LINES)
    if all(text.split() == name.split() for text, name in zip(level, names, strict=True)):
        axes.set_xticks(range(len(names)), level)
        return
    slanted = pitch > 1.5 * line
    lines = max(min(int(pitch / (1.5 if slanted else 1) / line), CATEGORY_LINES), 1)
    turned, step = wrapped(TURNED_INCHES[0], lines), int(0.85 * line / pitch) + 1
    if any("…" in text for text in turned):
        turned = wrapped(TURNED_INCHES[1], lines)
    axes.set_xticks(
        range(0, len(names), step),
        turned[::step],
        rotation=45 if slanted else 90,
        ha="right",
        va="top" if slanted else "center",
        rotation_mode="anchor",
    )
    as_typed(axes.get_xticklabels())


def hide_optional_texts(axes: Axes) -> None:
    """Hide each optional text that leaves the axes, or that hits another text. Earlier ones win."""
    optional = [text for text in axes.texts if text.get_label() == OPTIONAL]
    taken: list[Bbox] = [Text.get_window_extent(text) for text in axes.texts if text not in optional]
    for text in optional:
        text.set_in_layout(False)
        box = text.get_window_extent().padded(1)
        inside = axes.bbox.contains(*box.p0) and axes.bbox.contains(*box.p1)
        text.set_visible(bool(inside) and not box.count_overlaps(taken))
        taken += [box] if text.get_visible() else []
