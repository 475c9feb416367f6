"""Settings of the study as a whole, and of its solvers."""

from pzbf.core import limits
from pzbf.settings.declare import Group, setting

MAX_ITERATIONS, TOLERANCE = 30, 1e-3
SUM_RATE, FAIR, MAX_MIN = OBJECTIVES = "sum-rate", "fair", "max-min"  # the values of the setting `objective`
GRANTS = "grants"
# The paper leaves these three out. They were fitted to its claims 5, 11 and 14, and serve its Figs. 2 to 8.
PRESETS = {"paper": {"cell_size_km": 1.8, "gain_ratio": 0.58, "extra_loss_db": 30.0}}


class StudySettings(Group):
    """What is designed, by which scheme, and on which draws."""

    title = "Study"

    preset: str | None = setting(
        "word",
        None,
        "paper starts from the values that we use for the paper's figures: "
        + ", ".join(f"{name} {value:g}" for name, value in PRESETS["paper"].items())
        + ".",
        choices=tuple(PRESETS),
    )
    problem: str = setting("word", "rate", "What pzbf designs.")
    scheme: str = setting(
        "text",
        "fast",
        "The method of design: fast, paper, mrc, mrc-peak, zf, blind, codebook, a plug-in's name, or "
        "module:function. With a rule, it may also be standard or best-list.",
    )
    objective: str = setting(
        "word",
        SUM_RATE,
        "What the beams maximise: the sum of the rates, the sum of their logarithms, or the lowest rate.",
        choices=OBJECTIVES,
    )
    weights: tuple[float, ...] | None = setting(
        "floats",
        None,
        "A weight for each link in the objective; or one site's weights, used at every site. Unset: all 1.",
        "",
        0,
        1e12,
    )
    coordination: str = setting(
        "word",
        "central",
        "In problem rate, whether one solver designs all sites, or each site designs alone within a grant.",
        choices=("central", GRANTS),
    )
    grant_sectors: int = setting("int", 4, "Most sectors of azimuth in one site's grant.", "", 1, 36)
    seed: int = setting("int", 0, "Random seed for placement, fading and array facing.", "", 0, 2**32 - 1)
    draws: int = setting("int", 1, "Number of random draws; each gives a result row.", "", 1, limits.ROWS)


class SolverSettings(Group):
    """When solvers stop, and what they keep."""

    title = "Solver"

    max_iterations: int = setting("int", MAX_ITERATIONS, "Most iterations of scheme paper.", "", 1, 10_000)
    tolerance: float = setting("float", TOLERANCE, "Relative gain at which scheme paper stops.", "", 0, 0.5)
    max_nodes: int = setting("int", 3000, "Most branch-and-bound nodes for the exact zone.", "", 1, 10**9)
    compute_bound: bool = setting("bool", False, "Whether to compute the upper bound rate_bound.")
    keep_beams: bool = setting("bool", False, "Whether to store the beams in the result.")
