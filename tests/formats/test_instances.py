"""An instance reads the same from every kind of file."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

import pzbf
from pzbf.formats.instances import read_arrays
from tests.helpers import ROOT, complex_normal
from tests.helpers.files import FIELDS, as_matlab, mat73

WRITERS = {
    "v7": lambda arrays: io.savemat("in.mat", arrays, do_compression=True),
    "v6 struct": lambda arrays: io.savemat("in.mat", {"problem": arrays}),
    "v7 struct": lambda arrays: io.savemat("in.mat", {"problem": arrays}, do_compression=True),
    "v7.3": lambda arrays: mat73("in.mat", arrays),
    "v7.3 struct": lambda arrays: mat73(
        "in.mat", arrays, "p", compression="gzip", shuffle=True, fletcher32=True
    ),
}


def assert_is(fields, path):
    np.testing.assert_equal(vars(pzbf.load_instance(path)), vars(pzbf.Instance(**fields)))


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "sizes", [(2, 3, 4, 5, 6), (2, 3, 1, 5, 6), (2, 3, 1, 5, 1), (3, 1, 1, 1, 1), (1, 2, 2, 2, 2)]
)
def test_every_shape_survives_matlab(writer, sizes):
    (m, links, k, c, rays), generator = sizes, np.random.default_rng(0)
    fields = {
        "channels": complex_normal(generator, m, links, k),
        "serving": np.arange(links) % m,
        "noise_w": generator.random(links),
        "budget_w": generator.random(m),
        "leakage": complex_normal(generator, m, c, k),
        "leakage_rays": complex_normal(generator, m, c, rays, k),
        "leakage_floor": generator.random((m, c)),
        "channel_error": generator.random((m, links)),
        "limit_point": np.arange(7) % c,
        "limit_gain": generator.random((m, 7)),
    }
    WRITERS[writer](as_matlab(fields))
    np.testing.assert_equal(read_arrays(Path("in.mat"), list(fields)), fields)


@pytest.mark.parametrize("links", [3, 4])
def test_one_station_may_leave_out_its_dimension(links):
    generator = np.random.default_rng(0)
    flat = {"channels": complex_normal(generator, links, 4), "leakage": complex_normal(generator, 2, 4)}
    flat["leakage_floor"] = np.array([0.1, 0.2])
    rest = {"serving": np.zeros(links), "noise_w": 1, "budget_w": 1, "limit_w": 1}
    whole = {name: array[None] for name, array in flat.items()} | rest
    np.savez("in.npz", **flat, **rest)
    assert_is(whole, "in.npz")
    io.savemat("in.mat", as_matlab(flat | rest))
    if links == 3:
        assert_is(whole, "in.mat")
    else:
        with pytest.warns(UserWarning, match="square"):
            assert read_arrays(Path("in.mat"), list(whole))["channels"].shape == (4, 4, 1)


def test_a_limit_beside_the_struct_counts_and_other_structs_do_not():
    arrays = as_matlab(FIELDS)
    limit = arrays.pop("limit_w")
    io.savemat("in.mat", {"options": {"noise_w": 9}, "problem": arrays | {"title": "x"}, "limit_w": limit})
    with pytest.warns(UserWarning, match="not used: options.noise_w, problem.title"):
        assert_is(FIELDS, "in.mat")
    io.savemat("in.mat", {"first": arrays, "second": arrays})
    with pytest.raises(pzbf.InputError, match="both first.channels and second.channels"):
        pzbf.load_instance("in.mat")


def test_sparse_and_empty_arrays():
    floor = sparse.csc_array(np.eye(2, 5, 1))
    io.savemat("v7.mat", as_matlab(FIELDS) | {"leakage_floor": floor, "min_rate": np.zeros((0, 0))})

    def add(file):
        file.create_dataset("min_rate", data=[0, 0]).attrs["MATLAB_empty"] = 1
        group = file.create_group("leakage_floor")
        group.update({"data": floor.data, "ir": floor.indices, "jc": floor.indptr})
        group.attrs["MATLAB_sparse"] = 2

    for path in ("v7.mat", mat73("v73.mat", as_matlab(FIELDS), then=add)):
        assert_is(FIELDS | {"leakage_floor": floor.toarray()}, path)


def test_v4_and_fortran_order():
    fields = {
        "channels": np.array([[[1.0], [2]], [[3], [4]]]),
        "serving": [0, 1],
        "noise_w": 1,
        "budget_w": 1,
    }
    io.savemat("in.mat", as_matlab(fields), format="4")
    assert_is(fields, "in.mat")
    np.savez_compressed("in.npz", **FIELDS | {"channels": np.asfortranarray(FIELDS["channels"])})
    assert_is(FIELDS, "in.npz")


def test_reading_an_npz_imports_no_other_formats_library():
    np.savez("in.npz", **FIELDS)
    code = "import sys, pzbf; pzbf.load_instance(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, Path("in.npz").resolve()]
    loaded = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded and not {"h5py", "scipy.io", "pyogrio", "python_calamine"} & set(loaded)


@pytest.mark.parametrize(("links", "points"), [(3, 2), (6, 4), (1, 1)])
def test_channels_with_a_column_for_each_user(links, points):
    generator = np.random.default_rng(0)
    channels, leakage = (generator.normal(size=(4, n, 2)) @ [1, 1j] for n in (links, points))
    levels = {"serving": np.ones(links), "noise_w": 1, "budget_w": 1, "limit_w": 1}
    io.savemat("in.mat", {"channels": channels, "leakage": leakage, **levels})
    with pytest.warns(UserWarning, match="one transmitter of 4 antennas"):
        instance = pzbf.load_instance("in.mat")
    np.testing.assert_array_equal(instance.channels, [channels.T])
    np.testing.assert_array_equal(instance.leakage, [leakage.T])
    io.savemat("in.mat", {"channels": channels, "leakage": leakage, **levels, "budget_w": np.ones(4)})
    assert pzbf.load_instance("in.mat").channels.shape == (4, links, 1)


def test_channels_with_the_transmitters_last_are_warned_of():
    io.savemat("in.mat", {"channels": np.ones((8, 3, 2)), "serving": [1, 2, 2], "noise_w": 1, "budget_w": 1})
    with pytest.warns(UserWarning, match="reverse its dimensions"):
        pzbf.load_instance("in.mat")
