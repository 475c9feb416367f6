"""The styles of figures, as Matplotlib settings that give way to the user's own."""

from typing import Any

import matplotlib as mpl

from pzbf.core.errors import InputError, shown
from pzbf.report.pictures.fitting import printable
from pzbf.report.pictures.looks import BLUE, GREEN, GREY, ORANGE, PALE, PURPLE, SKY, VERMILLION
from pzbf.report.series import axis_label

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PALE",
    "PURPLE",
    "SKY",
    "VERMILLION",
    "axis_label",
    "printable",
]

DEFAULT, IEEE = "default", "ieee"
WIDTHS = {DEFAULT: (6.4, 10.0), IEEE: (3.5, 7.16)}  # inches, for one panel and for panels side by side
CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}

_COMMON = {
    "axes.titlesize": "medium",
    "figure.titlesize": "large",
    "legend.fontsize": "small",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 5.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.2,
    "legend.borderaxespad": 0.3,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.h_pad": 0.05,
    "savefig.dpi": 160,
    "svg.fonttype": "none",
    "svg.hashsalt": "pzbf",
    "pdf.fonttype": 42,
}
_PREFERRED: dict[str, dict[str, Any]] = {
    DEFAULT: _COMMON,
    IEEE: _COMMON
    | {
        "font.family": ["STIXGeneral", "DejaVu Sans"],  # the first is like Times, and comes with Matplotlib
        "mathtext.fontset": "stix",
        "axes.linewidth": 0.6,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        "grid.linewidth": 0.4,
        "lines.linewidth": 1.0,
        "lines.markersize": 4.0,
        "lines.markeredgewidth": 0.8,
        "legend.labelspacing": 0.25,
        "legend.handletextpad": 0.5,
        "savefig.dpi": 600,
        "svg.fonttype": "path",  # a reader's machine may lack the font
    },
}
_SIZES = ("font.size", "axes.titlesize", "axes.labelsize", "xtick.labelsize", "ytick.labelsize")
# These beat the user's settings: TeX would take a label for code, and the journal sets the sizes.
_REQUIRED: dict[str, dict[str, Any]] = {
    DEFAULT: {"text.usetex": False},
    IEEE: {"text.usetex": False, "savefig.bbox": None}
    | dict.fromkeys((*_SIZES, "legend.fontsize", "figure.titlesize"), 8),
}


def checked_style(name: str | None) -> str:
    style = str(name or DEFAULT).lower()
    if style not in WIDTHS:
        raise InputError(f"a figure's style cannot be {shown(name)}; choose from {', '.join(WIDTHS)}")
    return style


def user_set(key: Any) -> bool:
    """Whether one of Matplotlib's settings differs from its default."""
    return bool(mpl.rcParams[key] != mpl.rcParamsDefault[key])


def settings_for(style: str) -> dict[Any, Any]:
    """What a style changes in Matplotlib's present settings."""
    return {key: value for key, value in _PREFERRED[style].items() if not user_set(key)} | _REQUIRED[style]


def small_text() -> dict[str, Any]:
    """The keywords of a remark inside a panel."""
    return {"fontsize": mpl.rcParams["legend.fontsize"], "parse_math": False}


def own_colours() -> list[Any]:
    """The user's cycle of colours, if there is one."""
    return mpl.rcParams["axes.prop_cycle"].by_key().get("color", []) if user_set("axes.prop_cycle") else []
