"""The solvers of Step 1, on plain arrays, against brute force and a conic solver."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pzbf.solvers.zone import exact
from pzbf.solvers.zone.relaxed import relaxed_zone
from pzbf.solvers.zone.zone_design import design_zone
from pzbf.solvers.zone.zone_program import ZoneProblem, fill

seeds = st.integers(0, 100_000)


def random_problem(seed):
    generator = np.random.default_rng(seed)
    m, points = int(generator.integers(1, 6)), int(generator.integers(1, 3))
    links, least = generator.integers(0, 5, m), generator.uniform(0.5, 1.5, m)
    quota = int(generator.integers(0, 6))
    load = generator.random((m, 12, points)) ** 2
    load /= np.median(np.tensordot(links * least, load, 1).max(axis=1)) * generator.uniform(0.3, 1) + 1e-9
    return ZoneProblem(load, links, least, 3.0, generator.uniform(3, 12, m), quota)


def brute_force(problem):
    best = (0, 0)
    for kept in map(np.array, itertools.product(*(range(n + 1) for n in problem.links))):
        if (problem.links - kept).sum() <= problem.max_excluded and (
            kept * problem.least_w <= problem.budget_w
        ).all():
            cells = (
                (np.einsum("m,mcp->cp", kept * problem.least_w, problem.load_per_w) <= 1).all(axis=1).sum()
            )
            best = max(best, (cells, kept.sum() if cells else 0))
    return best


@settings(max_examples=60)
@given(seeds)
def test_exact_zone_equals_brute_force(seed):
    problem = random_problem(seed)
    zone = design_zone(problem, exact.exact_zone, 3000)
    assert (zone.mask.sum(), zone.kept.sum()) == brute_force(problem)
    assert zone.cells_bound == zone.mask.sum()
    assert (zone.load[zone.mask] <= 1).all()
    assume(zone.kept.any())  # a design with no link is checked too, but does not count as an example


@pytest.mark.parametrize("seed", range(25))
def test_the_integer_program_alone_equals_brute_force(seed, monkeypatch):
    monkeypatch.setattr(
        exact, "good_counts", lambda core: fill(np.zeros(len(core.most)), core.most, core.quota)
    )
    problem = random_problem(seed)
    zone = design_zone(problem, exact.exact_zone, 3000)
    assert (zone.mask.sum(), zone.kept.sum()) == brute_force(problem)


def test_paper_never_exceeds_the_exact_zone_and_comes_near_it():
    pairs = [
        (design_zone(p, relaxed_zone, 1).mask.sum(), brute_force(p)[0])
        for p in map(random_problem, range(15))
    ]
    assert all(paper <= best for paper, best in pairs)
    assert sum(paper for paper, _ in pairs) >= 0.9 * sum(best for _, best in pairs) > 0


@given(seeds)
def test_grants_match_a_conic_solver(seed):
    problem = random_problem(seed)
    zone = design_zone(problem, exact.exact_zone, 3000)
    on = zone.kept > 0
    assert (zone.kept * zone.grant_w <= problem.budget_w * (1 + 1e-12)).all()
    assume(on.any())
    grant = cp.Variable(on.sum())
    total = cp.multiply(zone.kept[on], grant)
    gains = problem.load_per_w[on][:, zone.mask].reshape(on.sum(), -1)
    limits = [total @ gains <= 1, total <= problem.budget_w[on], grant >= problem.least_w[on], grant <= 3]
    cp.Problem(cp.Maximize(zone.kept[on] @ cp.log(grant)), limits).solve(solver=cp.CLARABEL)
    np.testing.assert_allclose(zone.grant_w[on], grant.value, rtol=3e-3)
