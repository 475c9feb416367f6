"""The beamformers on one core: against each other, and as the problem grows."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import mean, median
from typing import Any

import pzbf
from benchmarks.instances import ring_instance
from benchmarks.references import plain_conic, wmmse
from benchmarks.trees import RELEASE
from pzbf.core.arrays import Array
from pzbf.solvers.evaluate import evaluate

DRAWS = 5


def _beams(scheme: str, instance: pzbf.Instance) -> Array:
    return pzbf.solve(instance, scheme).beams


def _measure(
    solver: Callable[[pzbf.Instance], Array], instance: pzbf.Instance, repeats: int
) -> tuple[float, float]:
    """Median CPU seconds, and the sum rate."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        beams = solver(instance)
        seconds.append(time.process_time() - start)
    score = evaluate(instance, beams)
    if score.broken:
        raise pzbf.SolverError(" and ".join(score.broken))
    return median(seconds), score.sum_rate


def against_each_other() -> list[list[str]]:
    instance = ring_instance(candidate_cells=81)
    pzbf.solve(instance)  # loads the machine code
    solvers: dict[str, tuple[Callable[[pzbf.Instance], Array], int]] = {
        "Plain conic, 4 iterations": (plain_conic, 1),
        "WMMSE, 100 iterations": (wmmse, 1),
        "`paper`": (partial(_beams, "paper"), 1),
        **{f"`{name}`": (partial(_beams, name), 25) for name in ("fast", "zf", "mrc")},
    }
    found = {name: _measure(solver, instance, repeats) for name, (solver, repeats) in solvers.items()}
    if RELEASE.tree:
        then = RELEASE.solve(instance, "fast", 25)
        found["`fast` of release 1.1.0"] = then.seconds, then.sum_rate
    slowest = next(iter(found.values()))[0]
    rows = [
        [name, f"{seconds:.3g}", f"{slowest / seconds:,.1f}", f"{rate:.1f}"]
        for name, (seconds, rate) in found.items()
    ]
    bound = ["Upper bound", "", "", f"{pzbf.solve(instance).rate_bound:.1f}"]
    return [["Solver", "Seconds", "Speed-up over plain conic", "Sum rate (bit/s/Hz)"], *rows, bound]


def growth() -> list[list[str]]:
    sizes: dict[str, dict[str, Any]] = {
        "12 transmitters, 16 antennas, 81 cells": {},
        "36 transmitters, 324 receivers": {"transmitters": 36, "receivers": 324},
        "120 transmitters, 1,080 receivers": {"transmitters": 120, "receivers": 1080},
        "32 antennas": {"antennas": 32},
        "64 antennas": {"antennas": 64},
        "289 cells of 0.5 km": {"candidate_cells": 289, "cell_size_km": 0.5},
        "1,089 cells of 0.3 km": {"candidate_cells": 1089, "cell_size_km": 0.3},
    }
    rows, base = [["Size", "Seconds", "Relative time", "Sum rate (bit/s/Hz)", "Peak arrays (MB)"]], 0.0
    for name, settings in sizes.items():
        instances = [ring_instance(draw, **{"candidate_cells": 81} | settings) for draw in range(DRAWS)]
        seconds, rate = map(
            mean, zip(*(_measure(partial(_beams, "fast"), each, 3) for each in instances), strict=True)
        )
        tracemalloc.start()
        pzbf.solve(instances[0])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        base = base or seconds
        rows.append([name, f"{seconds:.3f}", f"{seconds / base:.1f}", f"{rate:,.0f}", f"{peak / 1e6:.0f}"])
    return rows
