"""The paper's link selection (P1.1), and the penalty that drives a relaxed choice to 0 or 1."""

import cvxpy as cp
import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.evaluate import is_served
from pzbf.solvers.paper.conic import solve_program

PENALTY_ROUNDS = 5  # eta grows fourfold in each, to 256: more than any link's rate in nats


def binary_penalty(choice: cp.Expression, around: Array) -> cp.Expression:
    """The paper's f3, corrected: the tangent of ``sum(u - u**2)``, which it never undercuts.

        f3(u0, u) = sum(u0 - u0**2) + (1 - 2 u0) . (u - u0)

    choice: u, [N]. around: u0, [N], from 0 to 1.
    """
    return (around - around**2).sum() + (1 - 2 * around) @ (choice - around)


def select_links(net: Network, beams: Array, rate: Array, shortfall: Array) -> Array:
    """Choose which of the served links stay on, with their beams fixed.

    With the relaxed switch u and the granted power p, as a share of the beam's own, each round solves

        maximise    value . u - eta * f3(u of the round before, u)
        subject to  p = u (the Big-M bounds), the budgets and limits on p, and the quota on 1 - u.

    beams: complex [L, K]. rate: [L], in nats. shortfall: [L], the share of its least rate that a link misses.
    Returns a mask [L]. Only links with a shortfall are switched off.
    """
    served = is_served(beams)
    links = np.flatnonzero(served)
    present = power(beams[links]).sum(axis=1)
    shares = np.vstack([net.beam_loads(beams)[links].T, net.owns[:, links] * present])
    on, granted = cp.Variable(len(links), bounds=[0, 1]), cp.Variable(len(links), nonneg=True)
    constraints = [
        granted <= on,  # Big-M, with each link's power measured in its present power
        granted >= on,
        shares @ granted <= np.maximum(shares.sum(axis=1), 1),
        net.costly[links].astype(float) @ (1 - on) <= net.quota_left(served),
    ]
    # A link under its least rate has a negative value, the more so the further under it is.
    value = np.where(shortfall[links] > 0, -1 - shortfall[links], rate[links])
    around = np.full(len(links), 0.5)
    for turn in range(PENALTY_ROUNDS):
        solve_program(
            cp.Problem(cp.Maximize(value @ on - 4.0**turn * binary_penalty(on, around)), constraints)
        )
        around = np.clip(np.asarray(on.value), 0, 1)
        if np.abs(around - around.round()).max() < 1e-3:
            break
    off = np.argsort(around, kind="stable")
    off = off[(around[off] < 0.999) & (shortfall[links][off] > 0)]
    served[links[off[np.cumsum(net.costly[links][off]) <= net.quota_left(served)]]] = False
    return served
