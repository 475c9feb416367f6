"""The setting `preset`, with which a scenario starts from the values of the paper's figures."""

from pathlib import Path

import pandas as pd

import pzbf
from pzbf.formats.search_folders import PACKAGED
from pzbf.scenarios.config import load_experiments

FITTED = ["cell_size_km", "gain_ratio", "extra_loss_db"]


def values(**settings):
    return [getattr(pzbf.Scenario(**settings), name) for name in FITTED]


def test_the_preset_replaces_defaults_and_nothing_that_is_stated():
    assert values() == [1, 0.5, 29.4]
    assert values(preset="paper") == [1.8, 0.58, 30]
    assert values(preset="paper", gain_ratio=0.5) == [1.8, 0.5, 30]
    assert values(preset="paper", propagation="itm")[2] == 0  # the loss was fitted to free space


def test_a_file_starts_from_it_in_one_line_and_its_rows_hold_the_values(cli):
    Path("mine.yaml").write_text("scenario: {preset: Paper, problem: zone, scheme: mrc}")
    assert cli("run", "mine.yaml", "--set", "cell_size_km=1").status == 0
    assert pd.read_parquet("results/mine.parquet")[FITTED].iloc[0].tolist() == [1, 0.58, 30]
    assert cli("run", "mine.yaml", "--set", "preset=papers").status == 2


def test_no_packaged_figure_overrides_a_fitted_or_assumed_setting():
    assumed = {"extra_loss_db", "antennas", "budget_dbm", "min_rate", "cell_size_km", "seed", "frequency_mhz"}
    cases = [
        case for path in PACKAGED.glob("fig*.yaml") for each in load_experiments(path) for case in each.cases
    ]
    assert len(cases) > 30 and not any(assumed & {*case.fixed, *case.sweep} for case in cases)
    assert [case.fixed["problem"] for case in cases if case.fixed.get("preset") != "paper"] == [
        "joint"
    ]  # Fig. 1
