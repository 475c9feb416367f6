"""The caps that maximise the sites' utilities, against a general solver."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

from pzbf.solvers.caps import Utility, best_caps
from pzbf.solvers.movelist.exposure import ConstraintMatrix


@pytest.mark.parametrize("knee", [1e-6, 0.1, 10])
def test_caps_match_a_general_solver(knee):
    rng = np.random.default_rng(2)
    ahead, behind = rng.random((6, 10)) ** 4, 0.01 * rng.random((2, 10))
    whole, utility = (
        ahead + behind.repeat(3, axis=0),
        Utility(rng.uniform(1, 3, 10), np.full(10, knee), rng.uniform(0.2, 2, 10)),
    )
    caps = best_caps(ConstraintMatrix(sparse.csr_array(ahead), sparse.csr_array(behind)), np.ones(6), utility)
    limits = {"type": "ineq", "fun": lambda x: 1 - whole @ x}
    bounds = [(0, most) for most in utility.most_w]
    other = minimize(lambda x: -utility.of(x), np.full(10, 0.05), bounds=bounds, constraints=limits)
    assert (whole @ caps <= 1 + 1e-12).all() and (caps <= utility.most_w).all()
    assert utility.of(caps) == pytest.approx(-other.fun, rel=5e-3)


@pytest.mark.parametrize("aversion", [1, 4])
def test_the_best_cap_at_a_price_is_where_the_utility_has_that_slope(aversion):
    utility = Utility(np.array([3.0]), np.array([2.0]), np.array([1e9]), aversion)
    for price in (1e-6, 0.1, 50):
        cap = utility.bought(np.array([price]))
        slope = (utility.of(cap * 1.0001) - utility.of(cap * 0.9999)) / (0.0002 * cap[0])
        assert slope == pytest.approx(price, rel=1e-5)
