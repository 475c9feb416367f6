"""The urban macro channel, against TR 38.901's closed forms and channels that Sionna made."""

from dataclasses import replace

import numpy as np
import pytest

import pzbf
from pzbf.core import limits
from pzbf.world import channels, uma
from pzbf.world.channels import Draw
from pzbf.world.geography import ring
from pzbf.world.world import World
from tests.helpers import PUBLIC_DATA, SMALL, needs_public_data, panel, run

UMA = {"downlink": "uma", "element": "sector", "downtilt_deg": 10}


def test_the_losses_and_the_chance_of_sight_are_the_tables():
    in_sight, hidden = uma.losses_db(np.array([100.0, 1000.0]), 25.0, 3500)  # either side of 560 m
    np.testing.assert_allclose(in_sight, [83.14, 109.41], atol=0.01)
    np.testing.assert_allclose(hidden, [103.04, 141.67], atol=0.01)
    np.testing.assert_allclose(uma.sight_chance(np.array([5.0, 18, 100])), [1, 1, 0.3477], rtol=1e-3)


def test_the_rays_carry_the_mean_gain_and_sum_to_the_channel():
    rays = uma.draw_rays(np.full(4000, 80j), 25.0, 3625, np.random.default_rng(0))
    expected = uma.mean_gain(np.array(80.0), np.array(25.0), 3625)
    assert (abs(rays.amplitude) ** 2).sum(axis=1).mean() == pytest.approx(expected, rel=0.1)
    few, array = uma.Rays(*(part[:20] for part in rays)), World(pzbf.Scenario(**UMA, antenna_rows=2)).array
    summed = (few.amplitude[..., None] * panel(2, 8, 10, few.azimuth - 1.2, few.elevation)).sum(axis=1)
    error = np.linalg.norm(few.channels(array, 1.2)[0] - summed, axis=1)
    assert (error < 1e-4 * np.linalg.norm(summed, axis=1)).all()


def test_two_panels_in_one_place_share_their_rays():
    settings = pzbf.Scenario(**SMALL | UMA)
    twins = replace(ring(settings), site_km=np.array([[20.0, 0], [20, 0], [20, 0.1]]))
    gains = Draw(World(settings, twins), 0).channels()
    assert (gains[0] == gains[1]).all() and not np.allclose(gains[0], gains[2], atol=0)


def test_a_large_network_holds_its_near_channels_and_estimates_them(monkeypatch):
    monkeypatch.setattr(channels, "holds_every_channel", lambda *_: False)
    monkeypatch.setattr(channels, "BATCH_LINKS", 4)
    world = World(pzbf.Scenario(**SMALL | UMA | {"transmitters": 40, "receivers": 120}, csi_error_db=-10))
    near = Draw(world, 0).channels()
    assert near.gains.shape[1] == 9 < limits.HELD_CHANNELS and near.gains.all() and near.distant_gain.any()
    seen, variance = Draw(world, 0).estimate(near)
    assert np.mean(abs(seen.gains - near.gains) ** 2 / variance[..., None]) == pytest.approx(1, rel=0.1)


def test_isotropic_elements_take_it_too():
    assert (run(**SMALL, downlink="uma", antenna_spacing=0.7, draws=1)["sum_rate"] > 20).all()


@needs_public_data
@pytest.mark.parametrize("radius", [150, 500])
@pytest.mark.parametrize("rows", [1, 2, 4])
def test_gains_and_rates_match_sionnas(rows, radius):
    theirs = np.load(PUBLIC_DATA / "data" / "uma" / f"{rows}x{16 // rows}-{radius}m.npy")
    lone = {"transmitters": 1, "receivers": 1620, "antenna_rows": rows, "coverage_radius_m": radius}
    ours = Draw(World(pzbf.Scenario(**UMA | lone)), 0).channels().reshape(-1, 9, 16)

    def gains_db(sectors):
        return np.percentile(10 * np.log10((abs(sectors) ** 2).mean(axis=2)), [10, 50, 90])

    def rate(sectors):
        """Of a base station that splits 100 W evenly, with dirty-paper coding."""
        gram = sectors.astype(complex) @ sectors.conj().swapaxes(1, 2)
        return np.linalg.slogdet(np.eye(9) + gram * 100 / 9 / 10**-12.4)[1].mean()

    np.testing.assert_allclose(gains_db(ours), gains_db(theirs), atol=2)
    assert rate(ours) == pytest.approx(rate(theirs), rel=0.05)
