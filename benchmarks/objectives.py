"""The objectives fair and max-min at the paper's size, against sum-rate and against a cone program."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median

import cvxpy as cp
import numpy as np

import pzbf
from benchmarks.instances import ring_instance
from pzbf.core.arrays import Array


def least_load(instance: pzbf.Instance, rate: Array | float, faint: float = 0.0) -> float:
    """The least share of the limits that gives each link its `rate`, in bit/s/Hz; or infinity.

    This is the textbook second-order cone program, and shares no code with pzbf's solvers. With noise,
    budgets and limits scaled to one, it minimises t^2 subject to

        Re(h_l^H w_l) >= sqrt(SINR_l) |(1, what receiver l hears of every other beam)|

    and to every budget, cap and point having a load of at most t^2. A receiver is taken not to hear a
    transmitter whose mean power there is under `faint` times the noise.
    """
    sites, links, antennas = instance.channels.shape
    root = np.sqrt(instance.budget_w)
    channels = root[:, None, None] * instance.channels / np.sqrt(instance.noise_w)[:, None]
    leakage = root[:, None, None] * instance.leakage / np.sqrt(instance.limit_w)[:, None]
    floor = np.sqrt(instance.leakage_floor * instance.budget_w[:, None] / instance.limit_w)
    cap = (instance.link_max_w / instance.budget_w[instance.serving]).round(12)
    sinr = np.broadcast_to(2.0**rate - 1, links)

    def parts(vectors: Array, beams: cp.Expression) -> cp.Expression:
        """[J, 2 n] the real, then the imaginary, parts of ``v^H w``, for rows v and real columns [2 K, n]."""
        real, imaginary = np.hstack([vectors.real, vectors.imag]), np.hstack([-vectors.imag, vectors.real])
        return cp.hstack([real @ beams, imaginary @ beams])

    scale, amplitude = cp.Variable(), cp.Variable(sites)
    constraints, at_points = [amplitude <= scale], []
    signal: dict[int, cp.Expression] = {}
    unwanted: list[list[cp.Expression]] = [[cp.Constant(np.ones(1))] for _ in range(links)]
    for site in np.unique(instance.serving):
        own = np.flatnonzero(instance.serving == site).tolist()
        beams = cp.Variable((2 * antennas, len(own)))
        constraints.append(cp.norm(beams, "fro") <= amplitude[site])
        capped = [(column, cap[link]) for column, link in enumerate(own) if cap[link] < 1]
        constraints += [cp.norm(beams[:, column]) <= scale * np.sqrt(most) for column, most in capped]
        if len(instance.limit_w):
            at_points.append(parts(leakage[site], beams))
            if floor[site].any():
                at_points.append(floor[site][:, None] * amplitude[site])
        for link in range(links):
            heard = parts(channels[site, link][None], beams)[0]
            if link in own:
                signal[link] = heard[own.index(link)]
                unwanted[link].append(heard[np.arange(2 * len(own)) != own.index(link)])
            elif (np.abs(channels[site, link]) ** 2).mean() > faint:
                unwanted[link].append(heard)
    for link in range(links):
        constraints.append(cp.SOC(signal[link] / np.sqrt(sinr[link]), cp.hstack(unwanted[link])))
    if at_points:
        constraints.append(cp.SOC(scale * np.ones(len(instance.limit_w)), cp.hstack(at_points), axis=1))
    problem = cp.Problem(cp.Minimize(scale), constraints)
    problem.solve(solver=cp.CLARABEL, max_threads=1, tol_gap_rel=1e-5, tol_feas=1e-6)
    return np.inf if scale.value is None else float(scale.value) ** 2


def bisection(instance: pzbf.Instance, within: float, faint: float = 0.0) -> tuple[float, float]:
    """A least rate that can be had and one that cannot, the share `within` apart, in bit/s/Hz."""
    own = instance.channels[instance.serving, np.arange(len(instance.serving))]
    alone = (np.abs(own) ** 2).sum(axis=1) * instance.budget_w[instance.serving] / instance.noise_w
    low, high = 0.0, float(np.log2(1 + alone.min()))
    while high > low * (1 + within):
        middle = (low + high) / 2
        low, high = (middle, high) if least_load(instance, middle, faint) <= 1 else (low, middle)
    return low, high


def _seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return median(times)


def objectives() -> list[list[str]]:
    """On the default ring. The cone program is spared the interference between its distant sites."""
    instance = ring_instance(min_rate=0)
    designs = {name: pzbf.solve(instance, objective=name) for name in ("sum-rate", "fair", "max-min")}
    seconds = {name: _seconds(partial(pzbf.solve, instance, objective=name), 15) for name in designs}
    start = time.process_time()
    low, high = bisection(instance, within=0.01, faint=0.01)
    slowest = time.process_time() - start

    def times(own: float) -> list[str]:
        return [f"{own:.3g}", f"{own / seconds['sum-rate']:,.1f}", f"{slowest / own:,.0f}"]

    rows = [
        [f"`{name}`", *times(seconds[name]), f"{design.sum_rate:.1f}", f"{design.least_rate:.3f}"]
        for name, design in designs.items()
    ]
    header = ["Design", "Seconds", "Relative time", "Speed-up over bisection", "Sum rate", "Least rate"]
    return [header, *rows, ["Bisection in CVXPY, to 1%", *times(slowest), "", f"{low:.3f} to {high:.3f}"]]
