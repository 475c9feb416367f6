"""Two textbook solvers to measure against. They share no code with pzbf's own.

Both maximise the sum rate under the budgets and the points' limits, with every link on, and both leave
inter-cell interference out of the design: on the paper's ring it is far below the noise.
"""

import cvxpy as cp
import numpy as np
from scipy.optimize import minimize

from pzbf import Instance
from pzbf.core.arrays import Array


def _scaled(instance: Instance) -> tuple[list[Array], list[Array], list[Array]]:
    """Each transmitter's links, channels [K, n] and leakage [K, C], with noise, budget and limit at one."""
    links = [np.flatnonzero(instance.serving == m) for m in range(len(instance.budget_w))]
    root = np.sqrt(instance.budget_w)
    channels = [
        root[m] * instance.channels[m, own].T / np.sqrt(instance.noise_w[own]) for m, own in enumerate(links)
    ]
    return (
        links,
        channels,
        [r * a.T / np.sqrt(instance.limit_w) for r, a in zip(root, instance.leakage, strict=True)],
    )


def _loads(leakage: list[Array], beams: list[Array]) -> Array:
    """The budgets' loads, then the points'."""
    points = sum((np.abs(a.conj().T @ w) ** 2).sum(axis=1) for a, w in zip(leakage, beams, strict=True))
    return np.r_[[np.linalg.norm(w) ** 2 for w in beams], points]


def _at_the_limits(leakage: list[Array], beams: list[Array]) -> list[Array]:
    worst = _loads(leakage, beams).max() * (1 + 1e-7)
    return [w / np.sqrt(worst) for w in beams]


def _zero_forcing(channels: list[Array], leakage: list[Array]) -> list[Array]:
    inverses = [np.linalg.pinv(h.conj().T) for h in channels]
    return _at_the_limits(leakage, [w / np.linalg.norm(w, axis=0) for w in inverses])


def _in_watts(instance: Instance, links: list[Array], beams: list[Array]) -> Array:
    result = np.zeros(instance.channels.shape[1:], complex)
    for own, w, budget in zip(links, beams, instance.budget_w, strict=True):
        result[own] = w.T * np.sqrt(budget)
    return result


def plain_conic(instance: Instance, iterations: int = 4) -> Array:
    """Successive convex approximation from zero forcing, with one cone for each link and each point."""
    links, channels, leakage = _scaled(instance)
    beams = _zero_forcing(channels, leakage)

    def stacked(vectors: Array) -> Array:
        """The real [2n, 2K] matrix that gives the real, then the imaginary, parts of ``vectors^H w``."""
        return np.block([[vectors.real.T, vectors.imag.T], [-vectors.imag.T, vectors.real.T]])

    for _ in range(iterations):
        new = [cp.Variable((2 * len(w), w.shape[1])) for w in beams]
        cost, constraints = [], [cp.norm(x, "fro") <= 1 for x in new]
        for h, w, x in zip(channels, beams, new, strict=True):
            received = h.conj().T @ w
            for link, row in enumerate(received):
                others = np.arange(len(row)) != link
                signal, noise = abs(row[link]) ** 2, 1 + (np.abs(row[others]) ** 2).sum()
                gain = 2 * stacked(h[:, [link]] / row[link].conj())[0] @ x[:, link] - 1
                crosstalk = [cp.vec(stacked(h[:, [link]]) @ x[:, others], order="F")] if others.any() else []
                unwanted = cp.hstack([np.ones(1), *crosstalk]) / np.sqrt(noise)
                cost.append(signal / (signal + noise) * cp.quad_over_lin(unwanted, gain))
        if points := leakage[0].shape[1]:
            parts = cp.hstack([stacked(a) @ x for a, x in zip(leakage, new, strict=True)])
            constraints.append(cp.SOC(np.ones(points), cp.hstack([parts[:points], parts[points:]]), axis=1))
        cp.Problem(cp.Minimize(cp.sum(cp.hstack(cost))), constraints).solve(solver=cp.CLARABEL, max_threads=1)
        halves = (np.split(np.asarray(x.value), 2) for x in new)
        beams = _at_the_limits(leakage, [real + 1j * imaginary for real, imaginary in halves])
    return _in_watts(instance, links, beams)


def wmmse(instance: Instance, iterations: int = 100) -> Array:
    """Weighted MMSE from zero forcing. Each beam update finds its multipliers with L-BFGS."""
    links, channels, leakage = _scaled(instance)
    beams = _zero_forcing(channels, leakage)
    h, a, sites = np.array(channels), np.array(leakage), len(links)
    multipliers = np.ones(sites + a.shape[2])

    def adjoint(x: Array) -> Array:
        return x.conj().swapaxes(1, 2)

    def update(multipliers: Array, fixed: Array, target: Array) -> Array:
        priced = (a * multipliers[sites:]) @ adjoint(a) + multipliers[:sites, None, None] * np.eye(h.shape[1])
        return np.linalg.solve(fixed + priced, target)

    def dual(multipliers: Array, fixed: Array, target: Array) -> tuple[float, Array]:
        w = update(multipliers, fixed, target)
        return np.vdot(target, w).real + multipliers.sum(), 1 - _loads(leakage, list(w))

    for _ in range(iterations):
        received = adjoint(h) @ np.array(beams)
        wanted, total = received.diagonal(axis1=1, axis2=2), 1 + (np.abs(received) ** 2).sum(axis=2)
        receiver, weight = wanted / total, total / (total - np.abs(wanted) ** 2)
        terms = (h * (weight * np.abs(receiver) ** 2)[:, None]) @ adjoint(h), h * (weight * receiver)[:, None]
        bounds = [(1e-6, None)] * len(multipliers)
        multipliers = minimize(
            dual, multipliers, terms, "L-BFGS-B", True, bounds=bounds, options={"ftol": 1e-14, "maxiter": 100}
        ).x
        beams = _at_the_limits(leakage, list(update(multipliers, *terms)))
    return _in_watts(instance, links, beams)
