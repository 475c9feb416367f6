"""The paper's subproblem (P1.2): new beams for a fixed set of links, as one cone program.

Noise, budgets and limits all equal one (see `Network`), and rates are in nats. Link l has the beam w_l, the
transmitter s(l) and the channels h_ml. With the signal b0_l, and the noise plus interference a0_l, of the
present beams w0, the program is

    maximise    sum_l  r_l - penalty_l * d_l
    where       r_l = log(1 + b0_l / a0_l) - b0_l / (a0_l + b0_l) * (t_l - 1)       Lemma 2's f2
                g_l = 2 Re(h^H w_l / h^H w0_l) - 1,  with h = h_s(l)l               Lemma 2's v, over b0_l
                a_l = 1 + sum_{j != l} |h_s(j)l^H w_j|^2 + sum_m error_ml * p_m     Lemma 2's a
    subject to  a_l / a0_l <= t_l * g_l                                             a rotated cone a link
                r_l + d_l >= least rate of l,  d_l >= 0
                |w_l|^2 <= cap_l
                p_m = sum_{s(l) = m} |w_l|^2 <= 1                                   a budget
                sum_l sum_r |ray_s(l)cr^H w_l|^2 + sum_m floor_mc * p_m <= 1        a protected point c

A point's rays are its leakage vector and its `leakage_rays`. What a receiver hears of a transmitter that is
not audible to it is held constant.
"""

import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse

from pzbf.core.arrays import Array, power
from pzbf.core.errors import SolverError
from pzbf.solvers.beams.scaled_network import Network, padded
from pzbf.solvers.paper.basis import common_bound, coordinates, principal_rays

# So many rays from each transmitter to each point are exact; the weaker ones are bounded together.
EXACT_RAYS = 2
# A least rate is raised by this factor, so that the solver's tolerance leaves no link under it.
RATE_MARGIN = 1 + 1e-4
# Each iterate is scaled to the limits and scored afresh, so a rough solve is enough. Clarabel's own settings
# are the fallback.
ROUGH = {
    "direct_solve_method": "qdldl",
    "equilibrate_enable": False,  # the program is already scaled
    "iterative_refinement_reltol": 1e-7,
    "iterative_refinement_abstol": 1e-7,
    "tol_gap_rel": 3e-5,
    "tol_feas": 3e-5,
}
CAREFUL: dict[str, object] = {"tol_gap_rel": 1e-5, "tol_feas": 1e-6}


def tangent(signal: Array, noise: Array) -> tuple[Array, Array]:
    """Lemma 2, corrected: ``rate >= height - slope * (ratio - 1)`` in nats, with equality at ratio 1.

    With b0 = `signal` and a0 = `noise` of the present beams, ``ratio = (a(W) / a0) / (v(w) / b0)``, where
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


def improve_beams(net: Network, beams: Array, limits: Array, penalty: Array) -> Array:
    """Maximise ``sum_l r_l - penalty_l d_l`` in nats, with the lower bound r tight at `beams`.

    beams: w0, complex [L, K]. Idle links stay idle.
    limits: the indices of the interference limits that the program holds.
    penalty: [L], what a link pays for each nat that it falls short of its least rate.
    Returns complex [L, K], which meet the limits only to the solver's tolerance.
    """
    program = _Program(net, beams, limits)
    rate, cone = program.rates()
    shortfall = cp.Variable(rate.size, nonneg=True)
    least = np.log1p(net.min_sinr[program.links]) * RATE_MARGIN
    objective = cp.Maximize(cp.sum(rate) - penalty[program.links] @ shortfall)
    constraints = [cone, rate + shortfall >= least, *program.powers(), *program.limits()]
    try:
        return program.solve(cp.Problem(objective, constraints), ROUGH)
    except SolverError:
        return program.solve(cp.Problem(objective, constraints), CAREFUL)


class _Program:
    """The unknowns of (P1.2) for U served links at S transmitters, and its constraints on them.

    `x` holds, for each link, the real and then the imaginary parts of its beam's n coordinates, in units of
    the beam's present amplitude. `site_norm` is at least the square root of each transmitter's power.
    """

    def __init__(self, net: Network, beams: Array, limits: Array) -> None:
        self.net, self.beams, self.held = net, beams, limits
        self.links = np.flatnonzero(beams.any(axis=1))
        self.sites, self.site = np.unique(net.serving[self.links], return_inverse=True)
        self.size = np.linalg.norm(beams[self.links], axis=1)
        own = self.site == np.arange(len(self.sites))[:, None]
        self.members = padded(own, -1)  # [S, slots]
        self.audible = own | net.steered[np.ix_(self.sites, self.links)]  # [S, U]
        self.seat = self.audible.cumsum(axis=1) - 1  # [S, U] each receiver's index in `turned.channels`
        audience = padded(self.audible, -1)
        channels = net.channels[self.sites[:, None], self.links[audience]] * (audience >= 0)[:, :, None]
        weight = net.limit_weight[np.ix_(self.sites, limits)]
        rays = net.paths[np.ix_(self.sites, net.limit_point[limits])] * np.sqrt(weight)[:, :, None, None]
        # The rays and channels in each transmitter's own basis.
        self.turned = coordinates(principal_rays(rays), channels)
        self.basis = self.turned.basis[self.site]  # [U, K, n]
        # [U, n] the present beams in that basis.
        self.present = (beams[self.links, None] @ self.basis.conj())[:, 0]
        self.x = cp.Variable(2 * self.present.size)
        self.site_norm = cp.Variable(len(self.sites))

    def project(self, vectors: Array, beam: Array) -> cp.Expression:
        """[I, 2 J] real and imaginary parts of ``vectors[i, j]^H w[beam[i, j]]``; -1 is no beam."""
        (rows, width), columns = beam.shape, 2 * vectors.shape[2]
        v = vectors * (self.size[beam] * (beam >= 0))[:, :, None]
        data = np.concatenate([v.real, v.imag, -v.imag, v.real], axis=2).reshape(-1, columns)
        row, column = np.nonzero(data)
        place = row, beam.ravel()[row // 2] * columns + column
        matrix = sparse.csr_array((data[row, column], place), (len(data), self.x.size))
        return cp.reshape(matrix @ self.x, (rows, 2 * width), order="C")

    def by_site(self, gain: Array) -> list[cp.Expression]:
        """Columns whose squares add ``sum_m gain[i, m] * p_m`` to cone i, for gains [I, S]."""
        senders = padded(gain > 0, -1)
        amplitude = np.sqrt(np.take_along_axis(gain, senders, axis=1)) * (senders >= 0)
        return [cp.multiply(amplitude, self.site_norm[senders])] if senders.size else []

    def rates(self) -> tuple[cp.Expression, cp.Constraint]:
        """The bounds r [U], and the cones ``|(2 sqrt(a / a0), t - g)| <= t + g``."""
        each = np.arange(len(self.links))
        signal, noise = (values[self.links] for values in self.net.signal_and_noise(self.beams))
        own = self.turned.channels[self.site, self.seat[self.site, each]]
        received = (own.conj() * self.present).sum(axis=1)
        gain = 2 * self.project((own / received.conj()[:, None])[:, None], each[:, None])[:, 0] - 1

        others = padded(self.audible[self.site].T & (each[:, None] != each), -1)
        cross = self.turned.channels[self.site[others], self.seat[self.site[others], each[:, None]]]
        error = (self.net.error[np.ix_(self.sites, self.links)] * self.audible).T
        varying = (power((cross.conj() * self.present[others]).sum(axis=2)) * (others >= 0)).sum(axis=1)
        constant = np.maximum(noise - varying - error @ np.bincount(self.site, self.size**2), 1)

        ratio = cp.Variable(len(each))
        terms = [2 * np.sqrt(constant / noise)[:, None], _column(ratio - gain)]
        terms += self.by_site(4 * error / noise[:, None])
        if others.size:
            terms.append(self.project(2 * cross / np.sqrt(noise)[:, None, None], others))
        height, slope = tangent(signal, noise)
        return height - cp.multiply(slope, ratio - 1), cp.SOC(ratio + gain, cp.hstack(terms), axis=1)

    def powers(self) -> list[cp.Constraint]:
        """The links' caps and the transmitters' budgets."""
        link_norm = cp.Variable(len(self.links))
        grouped = cp.multiply(link_norm[self.members], self.size[self.members] * (self.members >= 0))
        return [
            cp.SOC(link_norm, cp.reshape(self.x, (len(self.links), -1), order="C"), axis=1),
            cp.multiply(self.size, link_norm) <= np.sqrt(self.net.cap[self.links]),
            cp.SOC(self.site_norm, grouped, axis=1),
            self.site_norm <= 1,
        ]

    def limits(self) -> list[cp.Constraint]:
        """One cone for each interference limit that the program holds, across all transmitters."""
        count = len(self.held)
        if not count:
            return []
        exact = self.turned.rays[self.site, :, :EXACT_RAYS].swapaxes(0, 1)  # [C, U, rays, n]
        beam = np.tile(np.repeat(np.arange(len(self.links)), exact.shape[2]), (count, 1))
        terms = [self.project(exact.reshape(count, beam.shape[1], -1), beam)]
        if self.net.instance.leakage_floor.any():
            terms += self.by_site(self.net.floor[np.ix_(self.sites, self.held)].T)
        weak = self.turned.rays[:, :, EXACT_RAYS:]
        if not weak.any():
            return [cp.SOC(np.ones(count), cp.hstack(terms), axis=1)]
        tangents, step, cone = self._bound(weak)
        room = cp.Variable(count)
        terms += [step, _column(room - 1) / 2]
        return [cone, room + tangents <= 1, cp.SOC((room + 1) / 2, cp.hstack(terms), axis=1)]

    def _bound(self, rays: Array) -> tuple[cp.Expression, cp.Expression, cp.Constraint]:
        """Bound the load of weak `rays` [S, C, R, n] from above, tightly at w0, at a cost free of R.

        With T = sum_r a_r a_r^H and the `common_bound` (F, kappa) of a transmitter's points,

            w^H T w <= 2 Re(w0^H T w) - w0^H T w0 + kappa * |F^* (w - w0)|^2.

        Returns the linear terms [C], columns [C, S] whose squares are the last term, and their cones.
        """
        heard = np.einsum("ucrn,un->ucr", rays[self.site].conj(), self.present)
        slope = np.einsum("ucrn,ucr->cun", rays[self.site], heard) * self.size[:, None]
        gradient = 2 * np.concatenate([slope.real, slope.imag], axis=2).reshape(len(slope), -1)
        tangents = sparse.csr_array(gradient) @ self.x - power(heard).sum(axis=(0, 2))

        factor, kappa = common_bound(rays)
        beam = np.repeat(self.members, factor.shape[1], axis=1)
        factor = np.tile(factor, (1, self.members.shape[1], 1))
        start = (factor.conj() * self.present[beam]).sum(axis=2) * (beam >= 0)
        distance = cp.Variable(len(self.sites))
        moved = self.project(factor, beam) - np.ascontiguousarray(start).view(float)
        step = cp.multiply(np.sqrt(kappa.T), _column(distance).T)
        return tangents, step, cp.SOC(distance, moved, axis=1)

    def solve(self, problem: cp.Problem, settings: dict[str, object]) -> Array:
        """The beams, complex [L, K], that solve `problem`."""
        solve_program(problem, canon_backend=cp.SCIPY_CANON_BACKEND, max_iter=80, **settings)
        if self.x.value is None or not np.isfinite(self.x.value).all():
            raise SolverError("Clarabel returned no beams")
        halves = self.x.value.reshape(len(self.links), 2, -1) * self.size[:, None, None]
        improved = np.zeros_like(self.beams)
        improved[self.links] = (self.basis @ (halves[:, 0] + 1j * halves[:, 1])[:, :, None])[:, :, 0]
        return improved


def _column(values: cp.Expression) -> cp.Expression:
    return cp.reshape(values, (values.size, 1), order="C")
