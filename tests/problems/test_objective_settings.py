"""The settings `objective` and `weights`, in runs and in commands."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import pzbf
from pzbf.cli import app
from tests.helpers import (
    OBJECTIVES,
    SMALL,
    run,
)


@pytest.mark.parametrize("coordination", ["central", "grants"])
def test_a_run_under_errors_of_pointing_follows_each_objective_within_the_limit(coordination):
    errors = {"azimuth_error_deg": 2, "array_error_db": -20, "protect": "cells"}
    frame = run({"objective": OBJECTIVES}, **SMALL, **errors, threshold_dbm=-135, coordination=coordination)
    assert (frame["status"] == "ok").all() and (frame["peak_in_cells_dbm"] <= -135).all()
    assert list(frame["min_rate"]) == [1, 0, 0] and list(frame["links_served"][1:]) == [9, 9]
    rate = np.stack(frame["link_rate"])
    assert frame["sum_rate"].idxmax() == 0 and frame["least_rate"].idxmax() == 2
    assert np.prod(rate, axis=1).argmax() == 1
    np.testing.assert_allclose(frame["least_rate"], rate.min(axis=1))
    np.testing.assert_allclose(frame["rate_p5"], np.percentile(rate, 5, axis=1))
    np.testing.assert_allclose(frame["jain_index"], rate.mean(axis=1) ** 2 / (rate**2).mean(axis=1))


@pytest.mark.parametrize("coordination", ["central", "grants"])
def test_the_setting_weights_favours_its_links(coordination):
    patterns = [[1, 1, 1], [9, 1, 1], [9, 1, 1] * 3]
    frame = run({"weights": patterns}, **SMALL, objective="fair", coordination=coordination)
    equal, short, whole = np.stack(frame["link_rate"])
    assert (short == whole).all() and (short[::3] > equal[::3]).all() and short.sum() < equal.sum()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"scheme": "paper", "objective": "fair"}, "scheme paper cannot design for the objective fair"),
        ({"scheme": "mrc-peak", "weights": [1, 2, 3]}, "scheme mrc-peak cannot honour weights"),
        (
            {"problem": "joint", "objective": "max-min"},
            "max-min is for the problems rate, two-step, not for joint",
        ),
        ({"problem": "zone", "weights": [1, 2, 3]}, "weights are for the problems"),
        ({"objective": "max-min", "weights": [1, 2, 3]}, "max-min takes no weights"),
        ({"weights": [1, 2]}, "weights has 2 values; give one for each of the 9 links"),
        ({"weights": [0, 0, 0]}, "all zero"),
        ({"objective": "fairest"}, "did you mean 'fair'"),
    ],
)
def test_an_objective_that_would_be_ignored_is_refused_by_name(settings, words):
    with pytest.raises(pzbf.InputError, match=words):
        run(**SMALL, **settings)


@pytest.mark.parametrize("ending", ["npz", "mat"])
def test_the_commands_pass_weights_and_the_objective_on(tmp_path, ending):
    def command(*words):
        done = CliRunner().invoke(app, list(map(str, words)))
        assert done.exit_code == 0, done.output
        return done.stdout

    instance, design = tmp_path / f"instance.{ending}", tmp_path / "design.npz"
    (tmp_path / "mine.yaml").write_text(
        json.dumps({"scenario": SMALL | {"weights": [4, 1, 1], "min_rate": 0}})
    )
    assert "also has weights" in command("instance", tmp_path / "mine.yaml", "--out", instance)
    assert "on the unweighted sum rate" in command(
        "solve", instance, "--objective", "fair", "--bound", "--out", design
    )
    scored = json.loads(command("score", instance, design, "--json"))
    row = run(**SMALL, weights=[4, 1, 1], objective="fair").iloc[0]
    assert scored["least_rate"] == pytest.approx(row["least_rate"], rel=1e-6)
