"""Drawn combinations of grants, sectors, subarrays, cities, objectives and codebooks, on the ring."""

import numpy as np
import pytest
from hypothesis import strategies as st

import pzbf
from pzbf.world.world import World
from tests.helpers import OBJECTIVES, rates, run
from tests.helpers.plain_panel import PlainPanel
from tests.properties.drawing import (
    DESIGNS,
    FIELDS,
    PANELS,
    assert_most,
    judge_examples,
    merged,
    one_of,
)
from tests.properties.network import PlainNetwork, watts

RINGS = merged(
    st.just({"candidate_cells": 4, "cell_size_km": 2, "keep_beams": True}),
    st.sampled_from([{"transmitters": 3, "receivers": 6}, {"transmitters": 2, "receivers": 6}]),
    one_of(
        seed=range(50),
        ez_radius_km=[20, 7],
        array_facing=["random", "zone", "endfire"],
        downlink=["uma", "rayleigh"],
        threshold_dbm=[-135, -125, -145],
        protect=["cells", "centres"],
    ),
    PANELS,
    FIELDS,
)


def plain_ring(row):
    """The sites on their circle, and free space toward four cells of 2 km. Places are east + j north."""
    scenario, count = row.scenario, row["transmitters"]
    sites = scenario.ez_radius_km * np.exp(2j * np.pi * np.arange(count) / count)
    side = np.linspace(-2, 2, 13) if scenario.protect == "cells" else np.array([-1, 1])
    ways = (side + 1j * side[:, None]).ravel() - sites[:, None]
    gain = (0.299792458 / 3.625 / (4e3 * np.pi * abs(ways))) ** 2 / 10**3.34
    facing_deg = 90 - np.degrees(World(scenario).broadside)
    bearing_deg = 90 - np.degrees(np.angle(ways))
    panels = [PlainPanel(scenario)] * count
    return PlainNetwork(row, list(range(count)), panels, facing_deg, bearing_deg, gain[..., None])


def judge(row):
    assert row["status"] == "ok" and row["sum_rate"] > 0, row["message"]
    return plain_ring(row).judge(np.full(row["transmitters"], watts(50)))


def judge_settings(settings):
    return judge(pzbf.read(run(**settings, min_rate=0))[0])


@pytest.mark.parametrize("design", DESIGNS)
def test_the_mean_interference_keeps_the_limit(design):
    judged = judge_examples(merged(RINGS, DESIGNS[design]), judge_settings, 18)
    assert_most(judged, lambda verdict: verdict.excess_db > -0.5)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_quantile_of_the_interference_keeps_the_limit(design):
    strategy = merged(RINGS, DESIGNS[design], one_of(protection_quantile=[0.9, 0.75]))
    judged = judge_examples(strategy, judge_settings, 6)
    if design == "central":
        assert_most(judged, lambda verdict: verdict.share_over > 0.04 or verdict.excess_db > -0.5)
    else:  # a grant keeps the reserve that the least favourable beam needs, which is large in a city
        assert_most(judged, lambda verdict: verdict.excess_db > -10)


def test_each_objective_is_best_by_its_own_measure():
    def judge_objectives(settings):
        rows = pzbf.read(run({"objective": OBJECTIVES}, **settings, min_rate=0))
        rate = np.array([rates(row.instance(), row.beams) for row in rows])
        np.testing.assert_allclose(rate, np.stack(rows.frame["link_rate"]), rtol=1e-6, atol=1e-12)
        measures = [rate.sum(axis=1), rate.prod(axis=1) ** (1 / rate.shape[1]), rate.min(axis=1)]
        for own, measure in enumerate(measures):
            assert measure[own] >= 0.995 * measure.max(), (OBJECTIVES[own], measure)
        return min(judge(row).excess_db for row in rows), rate[2].min() / max(rate[:2].min(axis=1))

    judged = judge_examples(merged(RINGS, one_of(scheme=["fast", "zf", "mrc"])), judge_objectives, 8)
    assert_most(judged, lambda verdict: verdict[0] > -0.5 and verdict[1] > 1.02)
