"""Every scheme keeps every limit, and the evaluator notices when one does not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pzbf
from pzbf.solvers.evaluate import evaluate
from pzbf.solvers.schemes import SCHEMES
from tests.helpers import assert_keeps_every_limit, complex_normal, random_fields, random_instance, rates


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_keeps_every_limit_and_stays_under_the_bound(scheme):
    solved, seeds = 0, 12 if scheme == "paper" else 24  # each of its iterations is a conic program
    for seed in range(seeds):
        instance = random_instance(seed)
        try:
            design = pzbf.solve(instance, scheme)
        except pzbf.InfeasibleError:
            assert instance.min_rate.any() and instance.max_excluded < len(instance.serving)
            continue
        solved += 1
        assert_keeps_every_limit(instance, design.beams)
        np.testing.assert_allclose(design.link_rate, rates(instance, design.beams), rtol=1e-7, atol=1e-12)
        assert 0 < design.sum_rate <= design.rate_bound
    assert solved >= 0.75 * seeds


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("cap", [None, 0.3])
def test_one_link_matches_its_closed_form(scheme, cap):
    h = 1e-6 * complex_normal(np.random.default_rng(1), 1, 1, 4)
    design = pzbf.solve(pzbf.Instance(h, [0], 1e-13, 2.0, link_max_w=cap), scheme)
    best = np.log2(1 + (cap or 2) * np.linalg.norm(h) ** 2 / 1e-13)
    assert design.sum_rate == pytest.approx(best, rel=1e-4)
    assert design.rate_bound == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("scheme", ["fast", "paper"])
def test_one_link_and_one_point_match_their_closed_form(scheme):
    h, a = complex_normal(np.random.default_rng(2), 2, 4)
    along = abs(np.vdot(a, h)) / np.linalg.norm(a)
    allowed = 1e-2 / np.linalg.norm(a) ** 2  # power that may go along a
    amplitude = along * np.sqrt(allowed) + np.sqrt((np.linalg.norm(h) ** 2 - along**2) * (1 - allowed))
    instance = pzbf.Instance(h[None, None], [0], 1e-3, 1, leakage=a[None, None], limit_w=1e-2)
    assert pzbf.solve(instance, scheme).sum_rate == pytest.approx(np.log2(1 + amplitude**2 / 1e-3), rel=1e-3)


@pytest.mark.parametrize("scheme", ["fast", "zf", "mrc"])
def test_orthogonal_links_get_water_filling(scheme):
    gains = np.array([9.0, 4.0, 0.1])
    level = (1 + (1 / gains[:2]).sum()) / 2
    design = pzbf.solve(pzbf.Instance(np.diag(np.sqrt(gains))[None], [0, 0, 0], 1, 1), scheme)
    assert design.sum_rate == pytest.approx(np.log2(level * gains[:2]).sum(), rel=3e-4)
    assert not design.beams[2].any()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_least_rates_that_cannot_be_met_are_reported(scheme):
    twins = pzbf.Instance(np.ones((1, 2, 2)), [0, 0], 1e-3, 1, min_rate=2, max_excluded=0)
    with pytest.raises(pzbf.InfeasibleError, match="min_rate"):
        pzbf.solve(twins, scheme)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("min_rate", [0, 1])
def test_duplicate_and_zero_channels(scheme, min_rate):
    channels = complex_normal(np.random.default_rng(3), 3, 5, 3) * [[[1]], [[0.001]], [[0]]]
    channels[:, 1], channels[:, 2] = channels[:, 0], 0
    quota = None if min_rate else 0
    instance = pzbf.Instance(channels, [0, 0, 0, 2, 0], 0.01, 1, min_rate=min_rate, max_excluded=quota)
    design = pzbf.solve(instance, scheme)
    assert_keeps_every_limit(instance, design.beams)
    assert design.sum_rate >= 0.99 * np.log2(1 + (abs(channels[0]) ** 2).sum(axis=1).max() / 0.01)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_unit_of_power_does_not_matter(scheme, factor):
    fields = random_fields(5, coupling=1e-4) | {"max_excluded": None}
    scaled = pzbf.Instance(
        **{name: value * factor if name.endswith("_w") else value for name, value in fields.items()}
    )
    design = pzbf.solve(scaled, scheme)
    assert_keeps_every_limit(scaled, design.beams)
    assert design.sum_rate == pytest.approx(pzbf.solve(pzbf.Instance(**fields), scheme).sum_rate, rel=2e-3)


@given(st.integers(0, 10_000))
def test_no_random_feasible_beams_pass_the_bound(seed):
    instance = random_instance(seed, coupling=1e-4, min_rate=0, max_excluded=None)
    design = pzbf.solve(instance, "fast")
    jitter = 1 + 0.1 * complex_normal(np.random.default_rng(seed), *design.beams.shape)
    others = [design.beams * jitter * scale for scale in [0.01, *np.linspace(0.3, 1, 8)]]
    feasible = [beams for beams in others if not evaluate(instance, beams).broken]
    assert feasible and design.sum_rate > 0
    assert all(rates(instance, beams).sum() <= design.rate_bound for beams in [design.beams, *feasible])


@pytest.mark.parametrize(
    ("limit", "word"),
    [
        ({"budget_w": 0.99}, "budget"),
        ({"link_max_w": 0.99}, "cap"),
        ({"leakage": np.ones((1, 1, 1)), "limit_w": 0.99}, "interference"),
        ({"leakage": np.zeros((1, 1, 1)), "leakage_floor": [[1]], "limit_w": 0.99}, "interference"),
        ({"min_rate": 1.01}, "min_rate"),
        ({"max_excluded": 0}, "max_excluded"),
    ],
)
def test_beams_that_break_a_limit_are_never_returned(limit, word):
    fields = {"channels": np.ones((1, 2, 1)), "serving": [0, 0], "noise_w": 1, "budget_w": 1}
    assert pzbf.solve(pzbf.Instance(**fields), lambda instance: [[1], [0]]).sum_rate == pytest.approx(1)
    with pytest.raises(pzbf.SolverError, match=word):
        pzbf.solve(pzbf.Instance(**fields | limit), lambda instance: [[1], [0]])
