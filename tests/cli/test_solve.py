"""`pzbf solve` on .npz and .mat."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import io

import pzbf
from tests.helpers import assert_keeps_every_limit, complex_normal, random_fields

GOOD = {
    "channels": complex_normal(np.random.default_rng(0), 2, 3, 2) * [[[1]], [[0.01]]],
    "serving": np.array([0, 0, 1]),
    "noise_w": 0.1,
    "budget_w": 1.0,
    "leakage": np.ones((2, 1, 2)),
    "limit_w": 0.1,
}


def test_solve_writes_the_design_that_it_describes(cli):
    np.savez("in.npz", **GOOD)
    ran = cli("solve", "in.npz", "--bound")
    design = np.load("design.npz")
    assert_keeps_every_limit(pzbf.Instance(**GOOD), design["beams"])
    assert ran.status == 0 and f"{design['sum_rate']:.6g}" in ran.out and "upper bound" in ran.out


@pytest.mark.parametrize("vectors", ["row", "column"])
@pytest.mark.parametrize("seed", range(12))
def test_matlab_files_give_the_same_instance(tmp_path, seed, vectors):
    fields = random_fields(seed)
    saved = fields | {"serving": fields["serving"] + 1.0}
    saved |= {
        name: saved[name][:, :, 0]
        for name in ("channels", "leakage")
        if name in saved and saved[name].shape[2] == 1
    }
    io.savemat(
        tmp_path / "in.mat",
        {"link_max_w": np.zeros((0, 0))} | saved,
        oned_as=vectors,
        do_compression=seed % 2,
    )
    np.testing.assert_equal(vars(pzbf.load_instance(tmp_path / "in.mat")), vars(pzbf.Instance(**fields)))


def test_a_design_can_be_written_for_matlab(cli):
    io.savemat("in.mat", GOOD | {"serving": [1, 1, 2]})
    assert cli("solve", "in.mat", "--out", "out/design.mat").status == 0
    assert_keeps_every_limit(pzbf.Instance(**GOOD), io.loadmat("out/design.mat")["beams"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"channels": np.ones((3, 2))}, "channels has shape (3, 2)"),
        ({"channels": np.full((2, 3, 2), np.nan)}, "channels holds NaN"),
        ({"serving": [0, 1, 2]}, "from 0 to 1"),
        ({"serving": [0, 0.5, 1]}, "whole numbers"),
        ({"noise_w": -94}, "not dBm"),
        ({"budget_w": [1, 2, 3]}, "budget_w has shape"),
        ({"leakage": np.ones((2, 1, 3))}, "leakage has shape"),
        ({"limit_w": None}, "needs limit_w"),
        ({"leakage": None}, "need leakage"),
        ({"serving": None}, "lacks serving"),
        ({"min_rates": 1}, "did you mean 'min_rate'"),
        ({"min_rate": np.array([{}], object)}, "never loaded"),
        ({"noise_w": 1e-300}, "600 dB"),
    ],
)
def test_bad_instances_get_one_message_and_leave_the_design_alone(cli, change, words):
    np.savez("in.npz", **{name: value for name, value in (GOOD | change).items() if value is not None})
    Path("design.npz").write_text("earlier")
    ran = cli("solve", "in.npz")
    assert ran.status == 2 and words in ran.err and "in.npz" in ran.err
    assert Path("design.npz").read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("in.mat", b"MATLAB 7.3 MAT-file" + bytes(200), "'-v7'"),
        ("in.mat", b"# Created by Octave", "'-v7'"),
        ("in.mat", b"MATLAB 5.0 cut short", "damaged"),
        ("in.npz", b"PK\x03\x04 cut short", "damaged"),
        ("in.npz", b"", "not a .npz"),
    ],
)
def test_unreadable_files(cli, name, content, words):
    Path(name).write_bytes(content)
    ran = cli("solve", name)
    assert ran.status == 2 and words in ran.err


def test_matlab_counts_from_one(cli):
    io.savemat("in.mat", GOOD)
    assert "from 1 to 2" in cli("solve", "in.mat").err


def test_a_huge_instance_is_refused_from_its_header(cli):
    np.savez("in.npz", serving=[0], noise_w=1, budget_w=1)
    with zipfile.ZipFile("in.npz", "a") as archive, archive.open("channels.npy", "w") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<c16", "fortran_order": False, "shape": (9000, 90_000, 64)}
        )
    assert "limit for one instance" in cli("solve", "in.npz").err


def test_no_feasible_design_is_status_1_and_no_file(cli):
    np.savez("in.npz", **GOOD, min_rate=40, max_excluded=0)
    ran = cli("solve", "in.npz")
    assert ran.status == 1 and "infeasible" in ran.err and not Path("design.npz").exists()


def test_the_instance_is_never_overwritten(cli):
    np.savez("design.npz", **GOOD)
    assert cli("solve", "design.npz").status == 2
    assert "channels" in np.load("design.npz")
