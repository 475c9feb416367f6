"""The beamformers on one core: against each other, and as the problem grows."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import mean, median
from typing import Any

import numpy as np

import pzbf
from benchmarks.references import plain_conic, wmmse
from pzbf.core.arrays import Array
from pzbf.problems.parts.beams import make_instance, whole_zone
from pzbf.protection.protection import Protection
from pzbf.solvers.evaluate import evaluate
from pzbf.world.channels import Draw
from pzbf.world.world import World

DRAWS = 5


def ring_instance(draw: int = 0, **settings: Any) -> pzbf.Instance:
    """A draw of the paper's ring, with its cells' centres protected."""
    world = World(pzbf.Scenario(**settings))
    protection = Protection(world)
    demand = whole_zone(protection, np.ones(len(world.cell_km), bool), world.settings.max_excluded)
    return make_instance(Draw(world, draw), demand, protection.rows(world.cell_km, demand.limit_w))


def _beams(scheme: str, instance: pzbf.Instance) -> Array:
    return pzbf.solve(instance, scheme).beams


def _measure(
    solver: Callable[[pzbf.Instance], Array], instance: pzbf.Instance, repeats: int
) -> tuple[float, float]:
    """Median seconds, and the sum rate."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        beams = solver(instance)
        seconds.append(time.perf_counter() - start)
    score = evaluate(instance, beams)
    if score.broken:
        raise pzbf.SolverError(" and ".join(score.broken))
    return median(seconds), score.sum_rate


def against_each_other() -> list[list[str]]:
    instance = ring_instance(candidate_cells=81)
    solvers: dict[str, tuple[Callable[[pzbf.Instance], Array], int]] = {
        "Plain conic, 4 iterations": (plain_conic, 1),
        "WMMSE, 100 iterations": (wmmse, 1),
        "`paper`": (partial(_beams, "paper"), 1),
        **{f"`{name}`": (partial(_beams, name), 9) for name in ("fast", "zf", "mrc")},
    }
    found = {name: _measure(solver, instance, repeats) for name, (solver, repeats) in solvers.items()}
    slowest = next(iter(found.values()))[0]
    rows = [
        [name, f"{seconds:.3g}", f"{slowest / seconds:,.1f}", f"{rate:.1f}"]
        for name, (seconds, rate) in found.items()
    ]
    bound = ["Upper bound", "", "", f"{pzbf.solve(instance).rate_bound:.1f}"]
    return [["Solver", "Seconds", "Speed over plain conic", "Sum rate (bit/s/Hz)"], *rows, bound]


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
    rows, base = [["Size", "Seconds", "Times the first", "Sum rate (bit/s/Hz)", "Peak arrays (MB)"]], 0.0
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
