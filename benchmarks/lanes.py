"""What the vector lanes of `pzbf.core.compiled.lanes` gain over plain loops that numba compiles."""

from collections.abc import Callable
from typing import Any

from benchmarks.instances import ring_instance
from benchmarks.release import CITY, ERRORS
from benchmarks.trees import HERE, ROOT, Timing, Tree

ROUNDS = 3  # the two trees take turns, and the fastest round of each counts
DRAWS = 10


def _plain_tree() -> Tree:
    """A copy of this source in which `plain_loops` replaces the matrix products."""
    plain = HERE.uncompiled()
    assert plain.tree
    with (plain.tree / "pzbf/solvers/fast/kernels/matrices.py").open("a", encoding="utf-8") as matrices:
        matrices.write((ROOT / "benchmarks" / "plain_loops.py").read_text(encoding="utf-8"))
    return plain


def _solves(**settings: Any) -> Callable[[Tree], list[Timing]]:
    instances = [ring_instance(draw, candidate_cells=81, **settings) for draw in range(DRAWS)]
    return lambda tree: tree.solve_each(instances, "fast", 3)


def _row(**settings: Any) -> Callable[[Tree], list[Timing]]:
    return lambda tree: [tree.run(**settings)]


def gain() -> list[list[str]]:
    cases = {
        "The paper's ring": _solves(),
        "The ring at −140 dBm": _solves(threshold_dbm=-140),
        "The ring with 64 antennas": _solves(antennas=64),
        "A city, with its checks": _row(
            **CITY, **ERRORS, protect="cells", threshold_dbm=-125, antenna_rows=4
        ),
        "2,000 sites, with their channels": _row(
            transmitters=2000, receivers=18000, ez_radius_km=400, threshold_dbm=-127
        ),
    }
    trees = _plain_tree(), HERE
    rows = [["Case", "Seconds with plain loops", "Seconds with lanes", "Speed-up", "Ratio of sum rates"]]
    for name, measure in cases.items():
        rounds = [[measure(tree) for tree in trees] for _ in range(ROUNDS)]
        plain, lanes = (
            min(sum(each.seconds for each in timings) / len(timings) for timings in of_tree)
            for of_tree in zip(*rounds, strict=True)
        )
        plain_rate, rate = (sum(each.sum_rate for each in timings) for timings in rounds[0])
        rows.append(
            [name, f"{plain:.3g}", f"{lanes:.3g}", f"{plain / lanes:.2f}", f"{rate / plain_rate:.4f}"]
        )
    return rows
