"""`problem: joint`: the zone that the design draws choose, and the share of draws that meet the target."""

import numpy as np
import pytest
from scipy.stats import binomtest

import pzbf
from pzbf.core.statistics import wilson_interval
from pzbf.core.streams import Stream
from pzbf.problems.beams import design_for_cells
from pzbf.protection.protection import Protection
from pzbf.solvers.schemes import SCHEMES
from pzbf.world.channels import Draw
from pzbf.world.world import World
from tests.helpers import SMALL, run

JOINT = SMALL | {
    "problem": "joint",
    "threshold_dbm": -140,
    "cell_size_km": 3,
    "design_draws": 5,
    "reliability": 0.8,
}


@pytest.mark.parametrize("scheme", ["fast", "zf", "mrc"])
def test_joint_takes_the_longest_prefix_that_enough_design_draws_serve(scheme):
    setup = JOINT | {"scheme": scheme, "max_excluded": 8}
    world = World(pzbf.Scenario(**setup))
    order = np.argsort((1 / world.offsets(world.cell_km)[2] ** 2).sum(axis=0).round(12), kind="stable")
    protection = Protection(world)
    zones = [np.isin(range(9), order[:size]) for size in range(1, 10)]
    draws = [Draw(world, number, Stream.DESIGN_DRAWS) for number in range(5)]
    rate = np.array(
        [
            [design_for_cells(draw, protection, SCHEMES[scheme], zone).score.sum_rate for draw in draws]
            for zone in zones
        ]
    )
    reliable = np.sort(rate)[:, 1]
    target = (reliable[0] + reliable[-1]) / 2
    size = np.count_nonzero(reliable >= target)
    assert np.flatnonzero(run(**setup, min_sum_rate=target)["zone_mask"][0]).tolist() == sorted(order[:size])


def test_the_joint_zone_never_sees_a_reported_draw(monkeypatch):
    setup = JOINT | {"max_excluded": 2, "min_sum_rate": 90}
    before = run(**setup, draws=2)
    channels = Draw.channels
    monkeypatch.setattr(
        Draw, "channels", lambda draw: channels(draw) * (1 if draw.stream == Stream.DESIGN_DRAWS else 1e-3)
    )
    after = run(**setup, draws=4)
    assert 0 < before["zone_cells"][0] < 9
    assert all(np.array_equal(mask, before["zone_mask"][0]) for mask in after["zone_mask"])
    assert not after["service_met"].any() and not after["service_share"].any()
    assert (after["status"] == "ok").all() and (after["peak_interference_dbm"] <= -140).all()


def test_the_share_on_target_is_counted_with_its_interval():
    frame = run(**JOINT, max_excluded=2, min_sum_rate=90, draws=12)
    met = (frame["sum_rate"] >= 90) & (frame["links_served"] >= 7)
    assert frame["service_met"].tolist() == met.tolist()
    interval = binomtest(int(met.sum()), 12).proportion_ci(method="wilson")
    assert frame.loc[
        0, ["service_share", "service_share_low", "service_share_high"]
    ].tolist() == pytest.approx([met.mean(), *interval])
    assert wilson_interval(3, 10) == pytest.approx(binomtest(3, 10).proportion_ci(method="wilson"))


def test_an_unreachable_target_is_an_outage():
    row = run(**JOINT, min_sum_rate=1e4).iloc[0]
    assert (row["status"], row["zone_cells"], row["sum_rate"], row["service_met"]) == (
        "infeasible",
        0,
        0,
        False,
    )
