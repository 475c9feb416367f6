"""The kernels' machine code: compiled on first use, kept on disk, and loaded without numba.

Importing numba takes as long as all the rest of `pzbf solve`; loading an object file needs only llvmlite.
"""

import contextlib
import ctypes
import hashlib
import os
import sys
import threading
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Generic, ParamSpec

import llvmlite
from llvmlite import binding as llvm

from pzbf.core.errors import SolverError

P = ParamSpec("P")
HERE = Path(__file__).parent
SCALARS: dict[type, Any] = {float: ctypes.c_double, int: ctypes.c_int64}
_LOADING = threading.Lock()


class Kernel(Generic[P]):
    """Marks a function of tables, floats and ints that runs as machine code. `function` is the source."""

    def __init__(self, function: Callable[P, None]) -> None:
        self.function, self.symbol = function, f"pzbf_{function.__name__}"
        self.parameters = [kind for name, kind in function.__annotations__.items() if name != "return"]

    @cached_property
    def _machine_code(self) -> Callable[..., None]:
        prototype = ctypes.CFUNCTYPE(None, *(SCALARS.get(kind, ctypes.c_void_p) for kind in self.parameters))
        with _LOADING:
            return prototype(engine().get_function_address(self.symbol))

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> None:
        self._machine_code(*arguments, **named)


def _processor() -> tuple[str, str]:
    """This processor's name and its features, where LLVM can tell them."""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return "", ""


def host_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*_processor(), opt=3, reloc=relocation, jit=True)


@cache
def engine() -> Any:
    """Holds the machine code for as long as the process lives."""
    loaded = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host_machine())
    loaded.add_object_file(llvm.ObjectFileRef.from_data(cached_code(cache_files(), compile_code)))
    loaded.finalize_object()
    return loaded


def cache_files() -> list[Path]:
    """Where the code may be kept: the user's cache, and the package. The name covers all that shapes it."""
    digest = hashlib.sha256(repr((llvmlite.__version__, llvm.get_process_triple(), _processor())).encode())
    for source in sorted([*HERE.glob("*.py"), *(HERE.parents[1] / "solvers/kernels").glob("*.py")]):
        digest.update(source.read_bytes())
    folders = [HERE / "__pycache__"]
    with contextlib.suppress(RuntimeError):  # a user may have no home
        folders.insert(0, Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pzbf")
    return [folder / f"kernels-{digest.hexdigest()[:24]}.bin" for folder in folders]


def cached_code(files: list[Path], make: Callable[[], bytes]) -> bytes:
    """The first sound copy in `files`; or else what `make` returns, stored wherever that is allowed."""
    if code := _stored(files):
        return code
    from filelock import FileLock

    with contextlib.ExitStack() as held:
        for file in files:  # workers that start together wait for one of them
            with contextlib.suppress(OSError, NotImplementedError):
                file.parent.mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(file.with_name("kernels.lock"), timeout=300))
                break
        if code := _stored(files):
            return code
        code = make()
        for file in files:
            with contextlib.suppress(OSError):
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(code + hashlib.sha256(code).digest())
        return code


def _stored(files: list[Path]) -> bytes:
    """A file ends in the digest of its code, so one that is damaged or half written is passed over."""
    for file in files:
        with contextlib.suppress(OSError):
            content = file.read_bytes()
            if hashlib.sha256(content[:-32]).digest() == content[-32:]:
                return content[:-32]
    return b""


def compile_code() -> bytes:
    """Run `build` in a child process."""
    import subprocess

    if sys.stderr and sys.stderr.isatty():
        print("Compiling the solver for this computer; later runs reuse it.", file=sys.stderr)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["NUMBA_OPT"] = "0"  # `build` optimises once, when all is linked
    environment["PYTHONPATH"] = os.pathsep.join([str(HERE.parents[2]), *filter(None, sys.path)])
    command = [sys.executable, "-P", "-m", "pzbf.core.compiled.build"]
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        raise SolverError(f"the solver could not be compiled: {done.stderr.decode(errors='replace')[-2000:]}")
    return done.stdout
