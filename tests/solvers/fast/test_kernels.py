"""The compiled space: against its own source run as Python, and against finite differences."""

import subprocess
import sys

import numpy as np
import pytest

import pzbf
from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.fast import pricing
from pzbf.solvers.fast.kernels import newton
from pzbf.solvers.fast.kernels.state import Report
from pzbf.solvers.fast.kernels.working_set import constraint_count
from pzbf.solvers.fast.moves import rank_moves
from pzbf.solvers.fast.prices import opening_prices
from pzbf.solvers.fast.workspace import Workspace
from tests.helpers import ROOT, random_instance
from tests.solvers.test_rays import field_instance, shared, with_errors

CASES = {
    "one ray": ("mmse", field_instance(0, links=5, k=5, points=6, leakage_rays=None)),
    "shared rays": ("mmse", with_errors(shared(field_instance(1, links=5, k=5), 1))),
    "caps": ("mmse", field_instance(2, link_max_w=[0.1, 9, 0.2, 9], min_rate=0.5)),
    "zero forcing": ("zf", field_instance(3, link_max_w=0.5)),
}


@pytest.mark.parametrize("case", CASES)
def test_machine_code_does_what_its_source_does(case, monkeypatch):
    """Python checks every index, so this also shows that the scratch space is large enough."""
    kind, instance = CASES[case]
    monkeypatch.setattr(pricing, "MAX_STEPS", 4)

    def run():
        space = Workspace(net := Network(instance))
        ascent = pricing.ascend(space, kind, net.usable, net.least_rate_weight, opening_prices(net))
        gains = [move.gain for move in rank_moves(space, kind, net.usable, ascent, -np.inf)]
        return np.r_[ascent.history, ascent.prices.limit, ascent.prices.uplink, gains]

    compiled = run()
    monkeypatch.setattr(Kernel, "__call__", Kernel.as_written)
    np.testing.assert_allclose(compiled, run(), rtol=1e-7)


@pytest.mark.parametrize("case", CASES)
def test_the_newton_step_matches_finite_differences_of_the_loads(case):
    kind, instance = CASES[case]
    net = Network(instance)
    state = pricing.Iteration(Workspace(net), kind, net.usable, net.least_rate_weight, opening_prices(net))
    rows, target = constraint_count(state.limits), 0.6
    price, slack = state.limits.price[:rows].copy(), state.limits.slack[:rows]

    def loads(at, barrier=1.0):
        state.limits.price[:rows], state.barrier = at, barrier
        state.respond()
        return state.limits.load[:rows].copy()

    hessian = np.array(
        [(loads(price - d) - loads(price + d)) / (2 * d.sum()) for d in np.diag(1e-5 * price)]
    ).T
    by_barrier = (loads(price, 1 + 1e-5) - loads(price, 1 - 1e-5)) / 2e-5
    wanted = loads(price) + by_barrier * (target - 1) - 1 + target / price
    newton.newton_step(
        state.space.layout, state.links, state.limits, state.space.work, state.mmse, 1.0, target
    )
    step = np.linalg.solve(hessian + np.diag(slack / price), wanted)
    np.testing.assert_allclose(state.limits.step[:rows], step, rtol=1e-5)


@pytest.mark.parametrize("array", [np.zeros(3, np.float32), np.zeros((3, 1)), np.zeros(6)[::2]])
def test_a_table_refuses_an_array_that_machine_code_would_misread(array):
    with pytest.raises(TypeError, match="values must be"):
        Report(values=array)


def test_a_later_process_gives_the_same_beams_without_compiling():
    script = """
import pzbf
from tests.helpers import random_instance
first = pzbf.solve(random_instance(3)).beams
pzbf.solve(random_instance(4))
assert (pzbf.solve(random_instance(3)).beams == first).all()
print(first.tobytes().hex())
"""

    here = pzbf.solve(random_instance(3)).beams.tobytes().hex()
    pzbf.solve(random_instance(4))
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == here and not done.stderr
