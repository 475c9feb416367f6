"""numba's cache when it is fresh, stale, damaged or barred; and numba when it is off or broken.

Each case is a process of its own, with a kernel so small that it compiles in a moment.
"""

import os
import re
import subprocess
import sys
from queue import SimpleQueue
from subprocess import PIPE

import numpy as np
import pytest

import pzbf
from pzbf.core.array_cache import MEMORY
from pzbf.core.compiled import compile_jobs
from pzbf.core.compiled.kernel import Kernel
from tests.helpers import ROOT, made_up, run

LOOP = """
from pzbf.core.compiled.kernel import Kernel
from pzbf.solvers.fast.kernels.state import Report
from numbers_beside import START

@Kernel
def count(report: Report, step: float) -> None:
    report.values[0] = START + step

@Kernel
def uncalled(report: Report) -> None:
    report.values[0] = 0
"""
SCRIPT = "import numpy, loop; r = loop.Report(values=numpy.zeros(1)); loop.count(r, 0.5); print(r.values[0])"


@pytest.fixture
def use(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)
    (tmp_path / "numbers_beside.py").write_text("START = 1")

    def in_new_process(expected="1.5", script=SCRIPT, **variables):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        environment |= {"PYTHONPATH": str(ROOT), **variables}
        command = [sys.executable, "-B", "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.stdout.strip() == expected, done.stderr
        return done.stderr

    return in_new_process


def test_code_is_compiled_once_and_again_if_it_is_damaged_or_stale(use, tmp_path):
    assert "Compiling" in use() and use() == ""
    for pattern, kept in (("*.nbi", 0), ("*.nbc", 500)):
        (file,) = tmp_path.rglob("loop.count" + pattern)
        file.write_bytes(file.read_bytes()[:kept])
        assert "Compiling" in (said := use()) and "plain Python" not in said
    assert use() == ""
    (tmp_path / "numbers_beside.py").write_text("START = 20")
    assert "Compiling" in use("20.5")


def test_a_layer_is_compiled_together_and_no_other(use, tmp_path):
    said = use(script="import pzbf.solvers.fast.kernels.newton; " + SCRIPT)
    assert re.search(r"Compiling (count|uncalled) .*: [01] of 2 loops in \d\d:\d\d", said)
    assert "newton_step" not in said and "NUMBA_CACHE_DIR" not in said
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


IN_WORKERS = """
import pzbf

def scheme(instance):
    import numpy, loop
    loop.count(loop.Report(values=numpy.zeros(1)), 0.5)
    return numpy.zeros(instance.channels.shape[1:])

rows = pzbf.run(pzbf.Scenario(scheme=scheme, draws=2, transmitters=2, receivers=2, max_excluded=2), jobs=2)
print(*rows["status"])
"""


def test_workers_leave_compiling_and_its_progress_to_their_parent(use):
    mark_parent = "import pzbf.core.progress as p; p.Progress.words = lambda bar: 'parent: ' + bar.title\n"
    lines = [line for line in use("ok ok", mark_parent + IN_WORKERS).splitlines() if "Compiling" in line]
    assert lines and all(line.startswith("parent: ") for line in lines)


def test_a_compiler_ends_in_mid_kernel_when_its_parent_is_gone(tmp_path):
    (tmp_path / "endless.py").write_text("import threading; print(flush=True); threading.Event().wait()")
    command, environment = (
        [sys.executable, "-c", compile_jobs.COMMAND],
        os.environ | {"PYTHONPATH": str(ROOT)},
    )
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdin=PIPE, stdout=PIPE, bufsize=0
    ) as compiler:
        compiler.stdin.write(b"endless:kernel\n")
        assert compiler.stdout.readline()
        compiler.stdin.close()
        assert compiler.wait(timeout=60) == 0


def test_compiling_stops_when_the_worker_that_asked_for_it_is_gone(tmp_path, monkeypatch):
    (tmp_path / "endless.py").write_text("import threading; threading.Event().wait()")
    monkeypatch.syspath_prepend(tmp_path)
    compilers = SimpleQueue()

    def recorded(*arguments, **keywords):
        compilers.put(compiler := subprocess.Popen(*arguments, **keywords))
        return compiler

    monkeypatch.setattr(compile_jobs, "Popen", recorded)
    with compile_jobs.connect_worker() as connection:
        connection.send(["endless:kernel"])
        compiler = compilers.get(timeout=60)
    assert compiler.wait(timeout=60) != 0


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache lies elsewhere")
def test_with_no_folder_for_a_cache_it_is_compiled_all_the_same(use, tmp_path):
    (tmp_path / "__pycache__").touch()
    said = use(XDG_CACHE_HOME=str(tmp_path / "__pycache__"))
    assert "NUMBA_CACHE_DIR" in said and "plain Python" not in said
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(("name", "text"), [(".numba_config.yaml", "disable_jit: 1"), ("numba.py", "1 / 0")])
def test_with_numba_off_or_broken_there_is_a_warning_and_the_same_result(use, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert "plain Python" in use()


def test_terrain_as_written_gives_the_losses_of_machine_code(tmp_path, monkeypatch):
    def losses(name):
        study["terrain"] = made_up.write_hills(tmp_path / name)
        MEMORY.clear()
        return [*run(**study).iloc[0]["path_loss_db"], pzbf.itm_loss([5, 90, 20, 0], 900, 10, 10)]

    study = made_up.write_study(tmp_path, made_up.random_devices(6, km=(3, 9)), [made_up.CENTRE])
    study["problem"] = "move-list"
    compiled = losses("a.tif")
    monkeypatch.setattr(Kernel, "__call__", Kernel.as_written)
    np.testing.assert_allclose(losses("b.tif"), compiled, rtol=1e-9)
