"""Settings of the study as a whole, and of its solvers."""

from pzbf.core import limits
from pzbf.settings.declare import Group, setting
from pzbf.settings.objectives import OBJECTIVES, SUM_RATE

MAX_ITERATIONS, TOLERANCE = 30, 1e-3
GRANTS = "grants"
# The paper leaves these three out. They were fitted to its claims 5, 11 and 14, and serve its Figs. 2 to 8.
PRESETS = {"paper": {"cell_size_km": 1.8, "gain_ratio": 0.58, "extra_loss_db": 30.0}}


class StudySettings(Group):
    """What is designed, by which scheme, and on which draws."""

    title = "Study"

    preset: str | None = setting(
        "word",
        None,
        "paper: start from the values of the paper's figures, "
        + ", ".join(f"{name} {value:g}" for name, value in PRESETS["paper"].items())
        + ".",
        choices=tuple(PRESETS),
    )
    problem: str = setting("word", "rate", "What to design.")
    scheme: str = setting(
        "text",
        "fast",
        "fast, paper, mrc, mrc-peak, zf, blind, codebook, a plug-in, or module:function; "
        "with a rule, standard or best-list.",
    )
    objective: str = setting(
        "word",
        SUM_RATE,
        "What the beams maximise: the sum of the rates, the sum of their logarithms, or the least rate.",
        choices=OBJECTIVES,
    )
    weights: tuple[float, ...] | None = setting(
        "floats",
        None,
        "Each link's factor in sum-rate or fair; or one site's, for every site. Unset: all 1.",
        "",
        0,
        1e12,
    )
    coordination: str = setting(
        "word",
        "central",
        "rate: one solver for all sites; or a grant for each, within which it designs alone.",
        choices=("central", GRANTS),
    )
    grant_sectors: int = setting("int", 4, "grants: the most sectors of azimuth that a site gets.", "", 1, 36)
    seed: int = setting("int", 0, "Seeds placement, fading and random facing.", "", 0, 2**32 - 1)
    draws: int = setting("int", 1, "Draws of placement and fading; one row each.", "", 1, limits.ROWS)


class SolverSettings(Group):
    """When solvers stop, and what they keep."""

    title = "Solver"

    max_iterations: int = setting("int", MAX_ITERATIONS, "paper: cap on iterations.", "", 1, 10_000)
    tolerance: float = setting("float", TOLERANCE, "paper: relative gain at which to stop.", "", 0, 0.5)
    max_nodes: int = setting("int", 3000, "Exact zone: cap on branch-and-bound nodes.", "", 1, 10**9)
    compute_bound: bool = setting("bool", False, "Fill the rate_bound column.")
    keep_beams: bool = setting("bool", False, "Fill the beams column.")
