"""The paper's subproblem (P1.2): new beams for a fixed set of links, as one cone program.

Noise, budgets and limits all equal one (see `Network`), and rates are in nats. Link l has the beam w_l, the
transmitter s(l) and the channels h_ml. With the signal b0_l, and the noise plus interference a0_l, of the
present beams w0, the program is

    maximise    sum_l  r_l - penalty_l * d_l
    where       r_l = log(1 + b0_l / a0_l) - b0_l / (a0_l + b0_l) * (t_l - 1)       Lemma 2's f2
                g_l = 2 Re(h^H w_l / h^H w0_l) - 1,  with h = h_s(l)l               Lemma 2's v, over b0_l
    subject to  (1 + sum_{j != l} |h_s(j)l^H w_j|^2) / a0_l <= t_l * g_l            a rotated cone a link
                r_l + d_l >= least rate of l,  d_l >= 0
                |w_l|^2 <= cap_l
                p_m = sum_{s(l) = m} |w_l|^2 <= 1                                   a budget
                sum_l |leakage_s(l)c^H w_l|^2 + sum_m floor_mc * p_m <= 1           a protected point c
"""

import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError
from pzbf.solvers.scaled.network import Network, padded

NEGLIGIBLE_INR = 0.01  # weaker interference from another transmitter is held constant within an iteration
NEGLIGIBLE_LEAK = 2e-3  # amplitude at full budget; the repair after each solve covers what this leaves out


def tangent(signal: Array, noise: Array) -> tuple[Array, Array]:
    """Lemma 2, corrected: ``rate >= height - slope * (ratio - 1)`` in nats, with equality at ratio 1.

    With b0 = `signal` and a0 = `noise` at the tangent point, ``ratio = (a(W) / a0) / (v(w) / b0)``, where
    a(W) is noise plus interference and v is the tangent of the signal power.
    """
    return np.log1p(signal / noise), signal / (signal + noise)


def solve_program(problem: cp.Problem, **settings: object) -> None:
    """Run Clarabel on one thread, so that results repeat. The caller must still check the values."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(solver=cp.CLARABEL, max_threads=1, **settings)
        except cp.SolverError as error:
            raise SolverError("Clarabel failed") from error
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE, cp.USER_LIMIT):
        raise SolverError(f"Clarabel reported {problem.status}")


def improve_beams(net: Network, beams: Array, points: Array, penalty: Array) -> Array:
    """Maximise the bound on the sum rate that is tight at `beams`, under the limits at `points`.

    beams: w0, complex [L, K]. Idle links stay idle.
    points: indices of the protected points that the program holds.
    penalty: [L], what a link pays for each nat that it falls short of its least rate.
    Returns complex [L, K], which meet the limits only to the solver's tolerance.
    """
    links = np.flatnonzero(beams.any(axis=1))
    count, k, site = len(links), net.antennas, net.serving[links]
    size = np.linalg.norm(beams[links], axis=1)  # each beam is measured in its present amplitude
    x = cp.Variable(2 * k * count)
    # Beams are written in each transmitter's leakage eigenvectors, where most leakage terms vanish.
    basis = np.linalg.eigh(net.leakage.swapaxes(1, 2) @ net.leakage.conj())[1]
    channels, leakage = net.channels @ basis.conj(), net.leakage[:, points] @ basis.conj()
    leakage[np.abs(leakage) < NEGLIGIBLE_LEAK] = 0

    def project(vectors: Array, beam: Array) -> cp.Expression:
        """Rows of the real and imaginary parts of ``vectors[i, j]^H w[beam[i, j]]``; -1 is no beam."""
        rows, width = beam.shape
        i, j = np.nonzero(beam >= 0)
        v = vectors[i, j] * size[beam[i, j], None]
        data = np.hstack([v.real, v.imag, -v.imag, v.real]).reshape(-1, 2 * k)
        row = np.repeat(2 * (i * width + j), 2) + np.tile([0, 1], len(i))
        column = np.repeat(beam[i, j], 2)[:, None] * 2 * k + np.arange(2 * k)
        matrix = sparse.csr_array(
            (data.ravel(), (np.repeat(row, 2 * k), column.ravel())), (2 * rows * width, x.size)
        )
        matrix.eliminate_zeros()
        return cp.reshape(matrix @ x, (rows, 2 * width), order="C")

    def column(values: cp.Expression | Array) -> cp.Expression:
        return cp.reshape(values, (values.size, 1), order="C")

    heard = net.couplings(beams)[np.ix_(links, links)].T  # [receiver, beam]
    signal = heard.diagonal().copy()
    np.fill_diagonal(heard, 0)
    noise = 1 + heard.sum(axis=1)
    variable = (site[:, None] == site) | (net.mean_inr[np.ix_(site, links)].T > NEGLIGIBLE_INR)
    np.fill_diagonal(variable, False)
    ratio = cp.Variable(count)
    own = channels[site, links]
    received = (net.direct[links].conj() * beams[links]).sum(axis=1)
    gain = 2 * project((own / received.conj()[:, None])[:, None], np.arange(count)[:, None])[:, 0] - 1
    terms = [column(2 * np.sqrt((1 + (heard * ~variable).sum(axis=1)) / noise)), column(ratio - gain)]
    if variable.any():
        others = padded(variable, -1)
        terms.append(
            2 * project(channels[site[others], links[:, None]] / np.sqrt(noise)[:, None, None], others)
        )
    height, slope = tangent(signal, noise)
    rate = height - cp.multiply(slope, ratio - 1)
    shortfall = cp.Variable(count, nonneg=True)

    sites = np.unique(site)
    members = padded(site == sites[:, None], -1)
    link_norm, site_norm = cp.Variable(count), cp.Variable(len(sites))
    grouped = cp.multiply(link_norm[members], size[members] * (members >= 0))
    constraints = [
        cp.SOC(ratio + gain, cp.hstack(terms), axis=1),
        rate + shortfall >= np.log1p(net.min_sinr[links]) * (1 + 1e-4),
        cp.SOC(link_norm, cp.reshape(x, (count, 2 * k), order="C"), axis=1),
        cp.multiply(size, link_norm) <= np.sqrt(net.cap[links]),
        cp.SOC(site_norm, grouped, axis=1),
        site_norm <= 1,
    ]
    if len(points):
        # One small cone for each transmitter and point keeps the factorisation block-diagonal.
        leakage = leakage[sites].swapaxes(0, 1).reshape(-1, 1, k)
        senders = np.tile(members, (len(points), 1))
        leak = cp.Variable((len(points), len(sites)))
        parts: list[cp.Expression] = [leak]
        if net.instance.leakage_floor.any():
            parts.append(cp.multiply(np.sqrt(net.floor[np.ix_(sites, points)].T), column(site_norm).T))
        constraints += [
            cp.SOC(
                cp.vec(leak, order="C"),
                project(np.repeat(leakage, members.shape[1], axis=1), senders),
                axis=1,
            ),
            cp.SOC(np.ones(len(points)), cp.hstack(parts), axis=1),
        ]

    problem = cp.Problem(cp.Maximize(cp.sum(rate) - penalty[links] @ shortfall), constraints)
    solve_program(problem, canon_backend=cp.SCIPY_CANON_BACKEND, tol_gap_rel=1e-5, tol_feas=1e-6, max_iter=80)
    if x.value is None or not np.isfinite(x.value).all():
        raise SolverError("Clarabel returned no beams")
    halves = x.value.reshape(count, 2, k)
    improved = np.zeros_like(beams)
    improved[links] = (basis[site] @ (halves[:, 0] + 1j * halves[:, 1])[:, :, None])[:, :, 0] * size[:, None]
    return improved
