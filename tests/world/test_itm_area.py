"""ITM's area mode against NTIA's own values, and its warnings."""

import numpy as np
import pytest

from pzbf.world.propagation import ItmPath, free_space_gain, itm_excess_db, itm_gain, itm_valid_km


@pytest.mark.parametrize(
    ("path", "km", "loss_db"),
    [  # All of tests/area.csv in github.com/NTIA/itm at commit e14427f, a work of the US Government.
        (ItmPath(230, 10, 1, 0, 0.87, 0.5, 0.5, False, 15, 0.008, 301, 5, 0, (0, 0)), 16, 152.5),
        (ItmPath(450, 3, 1.5, 10, 0.4, 0.28, 0.25, False, 15, 0.008, 301, 5, 1, (1, 0)), 10, 133.0),
        (ItmPath(980, 15, 3, 5, 0.92, 0.53, 0.97, True, 15, 0.008, 301, 4, 2, (2, 1)), 100, 224.1),
        (ItmPath(3100, 3, 5, 20, 0.5, 0.8, 0.43, True, 15, 0.008, 301, 2, 3, (0, 1)), 75, 205.1),
        (ItmPath(8900, 1.5, 10, 45, 0.7, 0.99, 0.26, True, 15, 0.008, 301, 1, 0, (1, 2)), 25, 156.0),
    ],
)
def test_ntias_test_vectors(path, km, loss_db):
    loss = itm_excess_db(path, km) - 10 * np.log10(free_space_gain(km, path.frequency_mhz))
    assert loss == pytest.approx(loss_db, abs=0.1)  # NTIA rounds them to 0.1 dB


@pytest.mark.parametrize(("roughness", "km", "loss_db"), [(0, 40, 135.32), (30, 25, 138.0), (90, 15, 131.15)])
def test_the_table_matches_ntias_code_at_3625_mhz(roughness, km, loss_db):
    """Values of NTIA's implementation (github.com/NTIA/itm), with pzbf's fixed constants."""
    gain = itm_gain(ItmPath(3625, 25, 50, roughness), np.array([km]))
    assert -10 * np.log10(gain[0]) == pytest.approx(loss_db, abs=0.05)


@pytest.mark.parametrize(
    "path", [ItmPath(3625, 1.5, 29, 5), ItmPath(3625, 9, 30, 200), ItmPath(3625, 18.3, 2, 500)]
)
def test_the_table_is_safe_where_a_kink_and_a_bend_cancel(path):
    km = np.linspace(40, 58, 500)
    table = 10 * np.log10(free_space_gain(km, 3625) / itm_gain(path, km))
    assert (table <= [itm_excess_db(path, d) for d in km]).all()


def test_the_distances_that_itm_stands_by():
    assert itm_valid_km(ItmPath(3625, 3, 50, 90)) == (1, 2000)
    assert itm_valid_km(ItmPath(3625, 1050, 50, 90)) == pytest.approx((5, 2000))  # steeper than 1 in 5
    assert itm_valid_km(ItmPath(3625, 1, 50, 1000)) == (1, 1)  # a horizon too steep


def test_a_sweep_gets_one_count_of_doubtful_paths(cli, tmp_path):
    (tmp_path / "s.csv").write_text("lat,lon,height\n30.1,-87,3000\n30.3,-87,3000\n30.1,-87,3\n")
    (tmp_path / "mine.yaml").write_text(
        "scenario: {sites: s.csv, centre: [30, -87], ez_radius_km: 5, candidate_cells: 4, propagation: itm}\n"
        "sweep: {threshold_dbm: [-110, -100], pu_height_m: [50, 60]}"
    )
    out = cli("run", "mine.yaml", "--dry-run").out
    assert out.count("warning:") == 1 and "4 of the 12 paths" in out
    assert "warning" not in cli("run", "mine.yaml", "--dry-run", "--set", "propagation=free-space").out
