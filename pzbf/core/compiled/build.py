"""Compile every kernel into one object file, and write it to standard output.

This runs in a process of its own, so that no solve imports numba and no setting of the user's for numba
changes a result. Kernels allocate nothing and raise nothing, so the code needs only the C library.
"""

import inspect
import pkgutil
import sys
from importlib import import_module
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.extending import register_jitable

from pzbf.core.compiled.library import Kernel, host_machine
from pzbf.core.compiled.lowering import TableType
from pzbf.solvers import kernels

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
SCALARS = {float: numba.float64, int: numba.int64}
C_LIBRARY = {"exp", "log", "log1p", "sqrt"}
# numba guards a slice against a step of zero, and would report it through the interpreter. None has one.
NO_INTERPRETER = """
declare void @llvm.trap()
define void @numba_gil_ensure(ptr %state) noreturn { call void @llvm.trap() unreachable }
"""


def _entries() -> list[Kernel]:
    """Make every function of the kernels' modules known to numba, and list those that Python calls."""
    entries = []
    for found in pkgutil.iter_modules(kernels.__path__, f"{kernels.__name__}."):
        for value in vars(import_module(found.name)).values():
            if isinstance(value, Kernel) and value.function.__module__ == found.name:
                entries.append(value)
            elif inspect.isfunction(value) and value.__module__ == found.name:
                register_jitable(**OPTIONS)(value)
    return entries


def object_code() -> bytes:
    """Machine code for this processor, with one C function for each `Kernel`."""
    modules, names = [], {}
    for entry in _entries():
        arguments = [SCALARS.get(kind) or TableType(kind) for kind in entry.parameters]
        compiled = numba.cfunc(numba.void(*arguments), **OPTIONS)(entry.function)
        modules.append(llvm.parse_assembly(compiled.inspect_llvm()))
        names[compiled.native_name] = entry.symbol
    whole, machine = modules[0], host_machine()
    for module in (*modules[1:], llvm.parse_assembly(NO_INTERPRETER)):
        whole.link_in(module)
    for value in (*whole.functions, *whole.global_variables):
        if value.name in names:
            value.name = names[value.name]
        elif not value.is_declaration:
            value.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
    passes.getModulePassManager().run(whole, passes)
    needed = {f.name for f in whole.functions if f.is_declaration and not f.name.startswith("llvm.")}
    if needed - C_LIBRARY:
        raise RuntimeError(f"a kernel can raise or allocate: it needs {sorted(needed - C_LIBRARY)}")
    return machine.emit_object(whole)


if __name__ == "__main__":
    sys.stdout.buffer.write(object_code())
