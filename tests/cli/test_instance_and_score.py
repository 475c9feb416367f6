"""`pzbf instance` and `pzbf score`: a problem goes out, and anyone's beams come back."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import io

import pzbf
from pzbf.store.design_files import save_instance
from tests.helpers import ROOT, SMALL, random_instance, rates, run


def scenario(**settings):
    Path("s.yaml").write_text(json.dumps({"scenario": SMALL | settings}))
    return "s.yaml"


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("p.npz", {}),
        ("p.mat", {"problem": "two-step", "threshold_dbm": -105}),
        ("p.mat", {"protect": "cells", "azimuth_error_deg": 2, "threshold_dbm": -130}),
    ],
)
def test_an_instance_is_the_problem_of_its_draw(cli, name, settings):
    ran = cli("instance", scenario(**settings), "--draw", 1, "--set", "seed=3", "--out", name)
    assert ran.status == 0 and ("leakage_rays" in ran.out) == ("last round" in ran.err) == (
        "protect" in settings
    )
    assert cli("solve", name, "--out", "d.mat").status == 0
    scored = json.loads(cli("score", name, "d.mat", "--json").out)
    row = run(**SMALL, **settings, seed=3, draws=2).iloc[1]
    assert scored["feasible"] and scored["sum_rate"] == pytest.approx(row["sum_rate"], rel=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_any_instance_comes_back_whole(seed, tmp_path):
    instance = random_instance(seed)
    for name in ("p.npz", "p.mat"):
        save_instance(instance, tmp_path / name)
        np.testing.assert_equal(vars(pzbf.load_instance(tmp_path / name)), vars(instance))


def test_score_names_each_limit_that_is_broken_and_each_fault_of_a_file(cli):
    cli("instance", scenario(threshold_dbm=-140), "--out", "p.npz")
    instance = pzbf.load_instance("p.npz")
    beams = pzbf.solve(instance).beams
    np.savez("d.npz", beams=beams, note=[1])
    ran = cli("score", "p.npz", "d.npz")
    assert ran.status == 0 and f"{rates(instance, beams).sum():.8g}"[:-1] in ran.out and not ran.err
    for factor, words in (
        (2, "the interference limit by 6.02 dB"),
        (1e200, "a power budget"),
        (1e-4, "min_rate"),
    ):
        io.savemat("d.mat", {"design": {"beams": factor * beams}})
        ran = cli("score", "p.npz", "d.mat", "--json")
        assert ran.status == 1 and words in " ".join(json.loads(ran.out, parse_constant=float)["broken"])
    for arrays, words in (
        ({"beams": beams.T}, "transpose"),
        ({"W": beams}, "it holds W"),
        ({"beams": beams * np.nan}, "NaN"),
    ):
        np.savez("d.npz", **arrays)
        ran = cli("score", "p.npz", "d.npz")
        assert ran.status == 2 and words in ran.err


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"problem": "zone"}, "no single rate problem"),
        ({"coordination": "grants"}, "coordination=central"),
        ({"problem": "two-step", "threshold_dbm": -200}, "nothing to design"),
    ],
)
def test_what_is_no_rate_problem_is_refused(cli, settings, words):
    ran = cli("instance", scenario(**settings), "--out", "p.mat")
    assert ran.status == 2 and words in ran.err and not Path("p.mat").exists()


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_beams_from_octave_score_as_octave_sums_them(cli):
    def octave(*words):
        return subprocess.run(["octave", "--norc", *words], capture_output=True, text=True, check=True).stdout

    cli(
        "instance",
        "quick",
        "--set",
        "threshold_dbm=-135",
        "--set",
        "array_error_db=-20",
        "--out",
        "problem.mat",
    )
    own = float(octave(str(ROOT / "configs" / "my_scheme.m")).split()[2])
    ran = cli("score", "problem.mat", "design.mat", "--json")
    assert ran.status == 0 and json.loads(ran.out)["sum_rate"] == pytest.approx(own, rel=1e-8) and own > 100
    octave("--eval", "load design.mat; beams = 2 * beams; save -v7 design.mat beams")
    ran = cli("score", "problem.mat", "design.mat")
    assert ran.status == 1 and "BREAK the interference limit" in ran.out
