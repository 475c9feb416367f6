"""What array errors do to a design, by Monte Carlo on perturbed elements."""

import numpy as np

import pzbf
from pzbf.core.arrays import Array
from pzbf.problems.parts.beams import design_beams, whole_zone
from pzbf.protection.protection import Protection
from pzbf.solvers.schemes import SCHEMES
from pzbf.world.channels import Draw
from pzbf.world.world import World

TRIALS = 2000


def perturbed_interference(world: World, beams: Array, points: Array, error_db: float, trials: int) -> Array:
    """[trials, P] watts. Each element has a log-normal gain error and a normal phase error, of equal size."""
    generator, array = np.random.default_rng(0), world.array
    spread = np.sqrt(np.log1p(10 ** (error_db / 10)) / 2)
    total = np.zeros((trials, len(points)))
    for site, (gain, sine) in enumerate(zip(*world.paths(points), strict=True)):
        factors = np.exp(
            spread * generator.standard_normal((trials, 2 * array.antennas)).view(complex)
        )  # of mean one
        for weights in beams[world.serving == site] @ array.whitener:
            total += array.efficiency * gain * np.abs((factors * weights) @ array.phases(sine).conj().T) ** 2
    return total


def array_errors() -> list[list[str]]:
    rows = [
        [
            "Threshold (dBm)",
            "Designed for",
            "True error",
            "Mean",
            "95th percentile, one place",
            "95th percentile, worst place",
        ]
    ]
    for threshold, assumed, true in ((-127, -20, -20), (-137, -30, -30), (-114, -20, -20), (-140, None, -20)):
        world = World(pzbf.Scenario(threshold_dbm=threshold, array_error_db=assumed, protect="cells"))
        protection = Protection(world)
        demand = whole_zone(protection, np.ones(len(world.cell_km), bool), 20)
        beams = design_beams(Draw(world, 0), protection, demand, SCHEMES["fast"]).beams
        axis = np.linspace(-5.5, 5.5, 34)
        points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        load = perturbed_interference(world, beams, points, true, TRIALS) / protection.limit_w
        levels = (
            load.mean(axis=0).max(),
            np.quantile(load, 0.95, axis=0).max(),
            np.quantile(load.max(axis=1), 0.95),
        )
        design = f"{assumed} dB" if assumed else "ideal arrays"
        rows.append(
            [str(threshold), design, f"{true} dB", *(f"{10 * np.log10(level):+.2f} dB" for level in levels)]
        )
    return rows
