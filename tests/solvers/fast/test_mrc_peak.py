"""The baseline `mrc-peak`: matched filters, charged the peak gain, with a least power."""

from itertools import combinations

import numpy as np
import pytest

import pzbf
from benchmarks.instances import ring_instance
from pzbf.solvers.schemes import SCHEMES, Options
from tests.helpers import SMALL, rates, run

LEAST_W = 10**2.6 / 1000


def charge_per_w(instance):
    """[L, C] the share of each limit that a watt is charged: the antennas times one element's gain."""
    antennas = instance.channels.shape[2]
    return antennas * abs(instance.leakage[instance.serving, :, 0]) ** 2 / instance.limit_w


@pytest.mark.parametrize("threshold", [-126, -122, -116])
def test_it_keeps_the_papers_rules_and_is_near_the_best_choice_of_links(threshold):
    instance = ring_instance(**SMALL, threshold_dbm=threshold)
    beams = SCHEMES["mrc-peak"].beams(instance, Options(link_min_w=LEAST_W)).beams
    own, watts = instance.channels[instance.serving, range(9)], (abs(beams) ** 2).sum(axis=1)
    matched = own / np.linalg.norm(own, axis=1, keepdims=True)
    assert abs((matched.conj() * beams).sum(axis=1)) ** 2 == pytest.approx(watts)
    assert watts[watts > 0].min() >= LEAST_W * (1 - 1e-9) and (watts @ charge_per_w(instance)).max() <= 1

    best = 0  # of every set of links, at equal powers that fill the limit
    for links in (links for count in range(1, 10) for links in combinations(range(9), count)):
        on = np.isin(range(9), links)
        each_w = 1 / (on @ charge_per_w(instance)).max()
        found = rates(instance, matched * np.sqrt(on * each_w)[:, None])
        best = max(best, found.sum() * (each_w >= LEAST_W and found[on].min() >= 1))
    assert rates(instance, beams).sum() > 0.9 * best > 0


def test_a_scenario_gives_it_link_min_dbm_and_a_quota_can_make_that_infeasible():
    frame = run(
        {"link_min_dbm": [10, 30], "max_excluded": [9, 0]},
        **SMALL,
        scheme="mrc-peak",
        min_rate=0,
        threshold_dbm=-118,
    )
    assert frame["status"].tolist() == ["ok", "ok", "ok", "infeasible"]
    for _, row in frame[:3].iterrows():
        watts = row["link_power_w"]
        assert watts[watts > 0].min() >= 10 ** (row["link_min_dbm"] / 10 - 3) * (1 - 1e-9)


def test_the_limit_holds_at_a_quantile():
    setup = SMALL | {"array_error_db": -20, "protection_quantile": 0.95, "protect": "cells"}
    row = pzbf.run(pzbf.Scenario(**setup, scheme="mrc-peak")).iloc[0]
    assert row["status"] == "ok" and row["links_served"] and row["peak_interference_dbm"] <= -114


def test_each_site_keeps_the_least_power_under_grants():
    frame = run(
        {"link_min_dbm": [-50, 23]}, **SMALL, scheme="mrc-peak", coordination="grants", threshold_dbm=-126
    )
    free_w, bound_w = (watts[watts > 0].min() for watts in frame["link_power_w"])
    assert free_w < 10**2.3 / 1000 <= bound_w * (1 + 1e-9)
