"""Programs and files made for a release keep working. The fixtures are never regenerated."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from scipy import io

import pzbf
from pzbf.scenarios.scenario import read_setting
from pzbf.store.resultfile import SCHEMA, ResultFile
from tests.helpers import FIXTURES
from tests.helpers.interface import describe

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(FIXTURES.glob("release-*.json"))}
TODAY = describe()


def promised(part):
    """Each release's entries. A later release's file lists only what it added or extended."""
    return [
        pytest.param(name, value, id=f"{release}-{name}")
        for release, interface in RELEASES.items()
        for name, value in interface[part].items()
    ]


def test_every_release_is_pinned():
    assert {
        f"release-{number}" for number in ("1.0.0", "1.1.0", "1.2.0", pzbf.__version__)
    } <= RELEASES.keys()


@pytest.mark.parametrize("release", RELEASES)
def test_errors_settings_and_columns_are_unchanged(release):
    today = TODAY | {"columns": {column.name: str(column.type) for column in SCHEMA}}
    for part in ("errors", "settings", "columns"):
        assert {name: today[part].get(name) for name in RELEASES[release][part]} == RELEASES[release][part]


@pytest.mark.parametrize(("name", "released"), promised("signatures"))
def test_a_signature_only_gains_optional_parameters_at_its_end(name, released):
    today = TODAY["signatures"][name]
    assert today[: len(released)] == released
    assert all("empty" not in default for *_, default in today[len(released) :])


@pytest.mark.parametrize(("name", "released"), promised("attributes"))
def test_classes_keep_their_attributes(name, released):
    assert set(released) <= set(TODAY["attributes"][name])


@pytest.mark.parametrize(("name", "released"), promised("commands"))
def test_a_command_keeps_its_flags_and_requires_no_new_one(name, released):
    today = TODAY["commands"][name]
    assert {flag: today.get(flag) for flag in released} == released
    assert not any(today[flag][0] for flag in today.keys() - released.keys())


@pytest.mark.parametrize("release", RELEASES)
def test_settings_accept_every_choice_and_both_ends_of_their_range(release):
    for name, values in RELEASES[release]["accepted"].items():
        assert np.ravel([read_setting(name, value) for value in values]).tolist() == values, name


def test_a_scenario_is_a_frozen_dataclass():
    scenario = dataclasses.replace(pzbf.Scenario(problem="joint", design_draws=3), seed=2)
    assert scenario == pzbf.Scenario(problem="joint", design_draws=3, seed=2) != pzbf.Scenario()
    assert pickle.loads(pickle.dumps(scenario)) in {scenario}
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.seed = 3


@pytest.mark.parametrize(("ending", "load"), [("npz", np.load), ("mat", io.loadmat)])
def test_a_design_of_format_1_scores_as_stored_and_is_what_is_still_written(cli, ending, load):
    source = FIXTURES / "format-1-instance.npz"
    stored = {
        key: value for key, value in load(FIXTURES / f"format-1-design.{ending}").items() if key[0] != "_"
    }
    design = pzbf.solve(pzbf.load_instance(source), lambda instance: stored["beams"])
    for name in ("sum_rate", "link_rate", "link_power_w", "interference_w"):
        np.testing.assert_allclose(np.ravel(getattr(design, name)), stored[name].ravel(), rtol=1e-9)

    assert cli("solve", source, "--out", f"new.{ending}").status == 0
    written = load(f"new.{ending}")
    assert written["format_version"] == stored["format_version"] == 1
    for name, array in stored.items():
        assert (written[name].shape, written[name].dtype) == (array.shape, array.dtype)


def test_a_result_of_format_1_gets_the_newer_columns_with_neutral_values():
    table = ResultFile(FIXTURES / "format-1.parquet").table()
    assert set(table.column_names) == set(SCHEMA.names)
    assert set(table["antenna_rows"].to_pylist()) == {1}
    assert table["rician_k_db"].null_count == len(table)


def test_the_fields_of_an_instance_are_still_all_arrays_that_can_be_saved(tmp_path):
    instance = pzbf.load_instance(FIXTURES / "format-1-instance.npz")
    np.savez(tmp_path / "again.npz", **dataclasses.asdict(instance))
    io.savemat(tmp_path / "again.mat", vars(instance) | {"serving": instance.serving + 1})
    for name in ("again.npz", "again.mat"):
        np.testing.assert_equal(vars(pzbf.load_instance(tmp_path / name)), vars(instance))
