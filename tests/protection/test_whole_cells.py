"""The limit over whole cells, and under the errors of the array's elements."""

from pathlib import Path

import numpy as np
import pytest

import pzbf
from pzbf.protection.protection import Protection
from pzbf.world.world import World
from tests.helpers import SMALL, SMALL_YAML, run


def perturbed_interference(world, beams, points, error_db, trials):
    """[trials, P] watts. Each element has a log-normal gain error and a normal phase error, of equal size."""
    generator, array = np.random.default_rng(0), world.array
    spread = np.sqrt(np.log1p(10 ** (error_db / 10)) / 2)
    total = np.zeros((trials, len(points)))
    for site, (gain, sine) in enumerate(zip(*world.paths(points), strict=True)):
        factors = np.exp(
            spread * generator.standard_normal((trials, 2 * array.antennas)).view(complex)
        )  # of mean one
        for weights in beams[world.serving == site] @ array.whitener:
            total += array.efficiency * gain * np.abs((factors * weights) @ array.phases(sine).conj().T) ** 2
    return total


def beams_of(row):
    return np.array(row["beams"]).view(complex).reshape(row["receivers"], row["antennas"])


def finest_peak_dbm(row, steps):
    """The worst place of a fine grid over the zone, from first principles."""
    side = round(row["candidate_cells"] ** 0.5)
    north, east = np.divmod(np.flatnonzero(row["zone_mask"]), side) - np.float64(side - 1) / 2
    fine = np.linspace(-0.5, 0.5, steps)
    places = ((east + 1j * north)[:, None, None] + fine + 1j * fine[:, None]).ravel() * row["cell_size_km"]
    error = 0 if row.isna()["array_error_db"] else 10 ** (row["array_error_db"] / 10)
    watts, m = 0, row["transmitters"]
    for site, links in enumerate(np.split(np.arange(row["receivers"]), m)):
        place = 20 * np.exp(2j * np.pi * site / m)
        power = row["link_power_w"][links].sum()
        if row["beams"] is None:
            eirp = power * (row["antennas"] * row["gain_ratio"] + error)
        else:
            phasor = np.exp(-1j * np.pi * np.sin(np.angle((places - place) / -place)))
            eirp = error * power + (
                abs(np.polynomial.polynomial.polyval(phasor, beams_of(row)[links].T)) ** 2
            ).sum(axis=0)
        watts = watts + eirp * (299_792.458 / 3.625e9 / (4 * np.pi * abs(places - place))) ** 2 * 10**-3.34
    return 10 * np.log10(watts.max()) + 30


@pytest.mark.parametrize(
    "settings",
    [
        {"threshold_dbm": -140, "candidate_cells": 49},
        {
            "threshold_dbm": -140,
            "antennas": 64,
            "transmitters": 4,
            "receivers": 24,
            "candidate_cells": 25,
            "cell_size_km": 2,
        },
        SMALL | {"threshold_dbm": -140, "scheme": "paper", "cell_size_km": 3},
        SMALL | {"threshold_dbm": -130, "scheme": "mrc", "antennas": 64, "cell_size_km": 3},
        SMALL | {"threshold_dbm": -130, "scheme": "zf", "array_error_db": -20},
        SMALL | {"threshold_dbm": -121, "problem": "two-step", "cell_size_km": 4, "array_error_db": -10},
        SMALL | {"threshold_dbm": -121, "problem": "zone", "cell_size_km": 4, "array_error_db": -10},
        SMALL | {"threshold_dbm": -135, "problem": "joint", "design_draws": 2, "max_excluded": 3},
    ],
)
def test_the_limit_holds_over_whole_cells(settings):
    row = run(**settings, protect="cells", keep_beams=True).iloc[0]
    peak = finest_peak_dbm(row, 53)
    assert row["status"] == "ok" and peak <= row["threshold_dbm"]
    assert row["peak_in_cells_dbm"] == pytest.approx(peak, abs=0.02)
    if row["problem"] != "two-step":
        assert peak > row["threshold_dbm"] - 0.3  # and no more is given up than protection needs


def test_protecting_centres_leaves_peaks_and_they_are_reported():
    row = run(threshold_dbm=-140, candidate_cells=25, keep_beams=True).iloc[0]
    assert row["peak_interference_dbm"] <= -140 < row["peak_in_cells_dbm"] - 5
    assert row["peak_in_cells_dbm"] == pytest.approx(finest_peak_dbm(row, 41), abs=0.02)


@pytest.mark.parametrize("spacing", [0.5, 0.8])
def test_the_error_floor_bounds_the_mean_of_perturbed_arrays(spacing):
    setup = SMALL | {"threshold_dbm": -140, "antenna_spacing": spacing, "keep_beams": True}
    world = World(pzbf.Scenario(**setup))

    def worst_mean(**settings):
        beams = beams_of(run(**setup, **settings).iloc[0])
        watts = perturbed_interference(world, beams, world.cell_km, -20, 6000)
        return watts.mean(axis=0).max() / Protection(world).limit_w

    assert (0.97 if spacing == 0.5 else 0.5) < worst_mean(array_error_db=-20) < 1.03
    assert worst_mean() > 3


def test_step_one_does_not_trust_its_own_bound_on_a_cell(monkeypatch):
    setup = SMALL | {"problem": "zone", "protect": "cells", "threshold_dbm": -121, "cell_size_km": 4}
    load_per_w = Protection.ratio_per_w
    monkeypatch.setattr(Protection, "ratio_per_w", lambda *arguments: 0.8 * load_per_w(*arguments))
    assert -121.1 < finest_peak_dbm(run(**setup).iloc[0], 21) <= -121


@pytest.mark.parametrize(
    ("threshold", "protect", "warned"),
    [(-140, "centres", True), (-140, "cells", False), (-80, "centres", False)],
)
def test_the_summary_says_when_the_inside_of_cells_is_over_the_limit(cli, threshold, protect, warned):
    Path("mine.yaml").write_text(
        f"scenario: {{{SMALL_YAML}, threshold_dbm: {threshold}, protect: {protect}}}"
    )
    assert ("protect: cells" in cli("run", "mine.yaml").out) == warned
