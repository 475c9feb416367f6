"""The helper that builds and runs a HiGHS model."""

import itertools

import numpy as np
import pytest

from pzbf import SolverError
from pzbf.solvers.zone.highs import minimise

VALUE, WEIGHT = np.array([10, 7, 6, 3]), np.array([[5, 4, 3, 2]])


@pytest.mark.parametrize("start", [None, np.array([0, 0, 0, 1])])
def test_a_knapsack_equals_brute_force(start):
    best = max(VALUE @ x for x in itertools.product([0, 1], repeat=4) if WEIGHT[0] @ x <= 9)
    found = minimise(-VALUE, WEIGHT, (-np.inf, 9), (0, 1), whole=True, start=start)
    assert found.optimal and found.row_prices is None
    assert VALUE @ found.values == pytest.approx(best) == -found.bound


def test_its_relaxation_is_priced_by_the_item_that_is_split():
    found = minimise(-VALUE, WEIGHT, (-np.inf, 9), (0, 1))
    assert found.values == pytest.approx([1, 0.25, 1, 0])
    assert found.row_prices == pytest.approx([-7 / 4])


@pytest.mark.parametrize("whole", [False, True])
def test_an_infeasible_program_has_no_values_and_an_infinite_bound(whole):
    found = minimise(VALUE, WEIGHT, (15, np.inf), (0, 1), whole=whole)
    assert found.values is None and found.bound == np.inf and not found.optimal


@pytest.mark.parametrize("option", [{"mip_no_such_option": 1}, {"mip_rel_gap": -1.0}, {"presolve": "maybe"}])
def test_a_rejected_option_is_an_error_that_names_it(option):
    with pytest.raises(SolverError, match=f"rejected the option {next(iter(option))}"):
        minimise(VALUE, WEIGHT, (0, 9), (0, 1), **option)
