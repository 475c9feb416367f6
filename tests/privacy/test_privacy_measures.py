"""Mechanisms, attackers and the optimal mechanism on plain arrays, against brute force and closed forms."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from pzbf.core.errors import InfeasibleError
from pzbf.privacy.colluders import Colluders, spread_evenly
from pzbf.privacy.hijack import hijack
from pzbf.privacy.likelihood import Sightings
from pzbf.privacy.measures import BeliefScorer
from pzbf.privacy.mechanisms import FIXED, Grid
from pzbf.privacy.optimal import candidate_zones, optimal
from pzbf.world.geography import square_grid

SAFER = np.array([1, 1, -1, 1])  # the sign with which each measure favours the radar
seeds = st.integers(0, 10_000)


def setting(side, seed=None, holes=False):
    """A grid, its scorer, and a prior that is uniform unless it has a seed."""
    cell_km, rng = square_grid(side**2, 2.0), np.random.default_rng(seed or 0)
    cell_km = cell_km[rng.random(side**2) < 0.8] if holes else cell_km
    prior = np.ones(len(cell_km))
    if seed is not None:
        prior = rng.random(len(cell_km)) * (rng.random(len(cell_km)) < 0.8) + (np.arange(len(cell_km)) == 0)
    return Grid(cell_km, 2.0), BeliefScorer(cell_km, 2.0), prior / prior.sum()


def attack(mechanism, prior, scorer, observations=1):
    return hijack(mechanism.used(prior), prior, scorer, observations, np.random.default_rng(0))


def test_the_tiles_of_a_grid_that_they_do_not_divide_are_cut():
    grid, scorer, prior = setting(5)
    mechanism = FIXED["tiled"](grid, 2)
    sizes = mechanism.zones.sum(axis=1)
    assert sorted(sizes) == [1, 2, 2, 2, 2, 4, 4, 4, 4]
    found = attack(mechanism, prior, scorer, observations=9)
    error_km = (16 * (2 + 2 + 8**0.5) / 4 + 8 * 1) / 25
    assert found.mean == pytest.approx(
        [(16 * 2 + 8) / 25, error_km, 9 / 25, 4 * (16 * 2.5 + 8 * 1.5 + 1) / 25]
    )
    assert not found.margin.any()


@pytest.mark.parametrize("name", FIXED)
@pytest.mark.parametrize("observations", [1, 2])
def test_the_hijacker_matches_an_enumeration_of_all_that_it_can_see(name, observations):
    grid, scorer, prior = setting(5, seed=3, holes=True)
    mechanism, expected = FIXED[name](grid, 3), np.zeros(4)
    assert not (mechanism.choice * ~mechanism.zones.T).any() and np.allclose(mechanism.choice.sum(axis=1), 1)
    for seen in itertools.product(mechanism.choice.T, repeat=observations):
        joint = prior * np.prod(seen, axis=0)
        held = np.sort(joint[joint > 0])[::-1]
        if len(held):
            bits = -held @ np.log2(held / held.sum())
            expected += bits, (scorer.distance_km @ joint).min(), held[0], 4 * held @ range(1, len(held) + 1)
    found = attack(mechanism, prior, scorer, observations)
    assert (abs(found.mean - expected) <= 2 * found.margin + 1e-9 * expected).all()
    assert found.margin.any() == (name == "shifted" and observations > 1)


@settings(max_examples=10)
@given(seeds, st.sampled_from(list(FIXED)), st.integers(1, 4))
def test_more_observations_never_help_the_radar(seed, name, side):
    grid, scorer, prior = setting(5, seed)
    found = [attack(FIXED[name](grid, side), prior, scorer, count) for count in (1, 2, 6)]
    for fewer, more in itertools.pairwise(found):
        assert (SAFER * (more.mean - fewer.mean) <= more.margin + fewer.margin + 1e-9).all()


def noisy_sightings(zones, colluders, noise, seed):
    """Each colluder sees one noisy projection of the zone; a larger team has the smaller one's members."""
    rng = np.random.default_rng(seed)
    signal, errors = zones @ rng.normal(size=(zones.shape[1], 4)), rng.normal(size=(len(zones), 30, 4))
    pattern = (signal[:, None] + noise * errors)[:, :, :colluders, None]
    return Sightings(pattern, np.full((len(zones), 30, len(zones)), 0.5))


@settings(max_examples=8)
@given(seeds, st.sampled_from(list(FIXED)), st.sampled_from([0.1, 1, 30]))
def test_more_colluders_or_sightings_never_help_the_radar_and_never_beat_the_hijacker(seed, name, noise):
    grid, scorer, prior = setting(4, seed)
    mechanism, found = FIXED[name](grid, 2).used(prior), {}
    for colluders, observations in ((1, 1), (4, 1), (4, 5)):
        team = Colluders(mechanism, prior, scorer, noisy_sightings(mechanism.zones, colluders, noise, seed))
        exponent = team.best_exponent(observations, np.random.default_rng(1))
        found[colluders, observations] = ours = team.attack(observations, exponent, np.random.default_rng(0))
        assert (SAFER * (ours.mean - attack(mechanism, prior, scorer, observations).mean) >= -1e-9).all()
    for fewer, more in itertools.pairwise(found.values()):
        assert (
            SAFER * (more.mean - fewer.mean) <= 1.5 * (more.margin + fewer.margin) + 0.02 * fewer.mean
        ).all()


def test_colluders_are_scored_on_designs_that_they_never_learnt_from():
    grid, scorer, prior = setting(4)
    mechanism = FIXED["tiled"](grid, 2)
    honest = noisy_sightings(mechanism.zones, 4, 0.01, 0)
    swapped = honest.pattern.copy()
    swapped[:, :10] = np.roll(swapped[:, :10], 1, axis=0)  # the fresh designs now look like another zone's
    hits = [
        Colluders(mechanism, prior, scorer, Sightings(pattern, honest.ratio)).attack(1, 1.0, None).mean[2]
        for pattern in (honest.pattern, swapped)
    ]
    assert hits == pytest.approx([1 / 4, 0])


def test_colluders_are_spread_evenly_and_each_team_holds_the_last():
    bearing = np.angle(np.exp(2j * np.pi * np.arange(12) / 12))
    assert spread_evenly(bearing, 6).tolist() == [0, 4, 8, 2, 6, 10]
    assert sorted(spread_evenly(bearing, 12)) == list(range(12)) and sorted(
        spread_evenly(bearing[:2], 2)
    ) == [0, 1]


def written_out(zones, rate, prior, distance, least_rate, most_hit=1):
    """The optimal error, from the whole linear program. Each zone has variables for its error and hit."""
    (zone, cell), count = np.nonzero(zones), len(zones)
    own = zone == np.arange(count)[:, None]
    guesses = (own[:, None] * distance[:, cell]).reshape(-1, len(cell))
    upper = sparse.block_array(
        [
            [sparse.csr_array(-guesses), np.repeat(np.eye(count), len(prior), axis=0), None],
            [sparse.eye_array(len(cell)), None, -1.0 * own.T],
            [-rate[None, zone], None, None],
            [None, None, np.ones((1, count))],
        ]
    )
    equal = np.hstack([cell == np.arange(len(prior))[:, None], np.zeros((len(prior), 2 * count))])
    cost = np.r_[np.zeros(len(cell)), -np.ones(count), np.zeros(count)]
    return -linprog(cost, upper, np.r_[np.zeros(upper.shape[0] - 2), -least_rate, most_hit], equal, prior).fun


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_optimal_with_the_hit_of_tiles_has_at_least_their_error(seed):
    grid, scorer, prior = setting(4, seed, False)
    zones, tiles = candidate_zones(grid, 2, 100)[0], FIXED["tiled"](grid, 2)
    rate, (_, tiles_km, hit, _) = 100.0 - 2 * zones.sum(axis=1), attack(tiles, prior, scorer).mean
    found = attack(optimal(zones, rate, prior, scorer.distance_km, 91, hit)[0], prior, scorer).mean
    assert found[2] <= hit * (1 + 1e-6) and found[0] >= -np.log2(hit) - 1e-6 and found[1] > tiles_km
    assert found[1] == pytest.approx(written_out(zones, rate, prior, scorer.distance_km, 91, hit), rel=1e-4)
    with pytest.raises(InfeasibleError, match="max_hit"):
        optimal(zones, rate, prior, scorer.distance_km, 91, hit / 3)


@settings(max_examples=12)
@given(seeds, st.sampled_from(list(FIXED)), st.integers(1, 4), st.booleans())
def test_optimal_solves_its_program_and_is_no_worse_than_another_mechanism_at_that_rate(
    seed, name, side, holes
):
    grid, scorer, prior = setting(5, seed, holes)
    zones, step = candidate_zones(grid, side, 100)
    rate = 100 - 2 * zones.sum(axis=1) + 5 * np.random.default_rng(seed).random(len(zones))
    rate_of = {zone.tobytes(): value for zone, value in zip(zones, rate, strict=True)}
    other = FIXED[name](grid, side)
    least_rate = prior @ other.choice @ [rate_of[zone.tobytes()] for zone in other.zones]

    mechanism, claimed = optimal(zones, rate, prior, scorer.distance_km, least_rate)
    error_km = attack(mechanism, prior, scorer, observations=4).mean[1]
    assert step == 1 and prior @ mechanism.choice @ rate >= least_rate * (1 - 1e-9)
    assert not (mechanism.choice * ~zones.T).any()
    assert error_km >= attack(other, prior, scorer).mean[1] * (1 - 1e-5)
    best = written_out(zones, rate, prior, scorer.distance_km, least_rate * (1 - 1e-12))
    assert [error_km, claimed] == pytest.approx([best, best], rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("most", [1, 40, 300])
def test_a_thinned_family_still_covers_the_grid(most):
    zones, step = candidate_zones(setting(12)[0], 5, most)
    assert step > 1 and len(zones) <= max(most, 10) and zones.any(axis=0).all() and zones.all(axis=1).any()
