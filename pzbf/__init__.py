"""Privacy-zone beamforming. The names in ``__all__`` are the public API; the submodules are internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pzbf.core.errors import InfeasibleError, InputError, SolverError

if TYPE_CHECKING:
    from pzbf.report.plot import plot
    from pzbf.report.result import Result, read
    from pzbf.runs.in_memory import run
    from pzbf.scenarios.scenario import Scenario
    from pzbf.solvers.design import Design, solve
    from pzbf.solvers.evaluate import score
    from pzbf.solvers.instance import Instance
    from pzbf.store.design_files import load_instance
    from pzbf.tables.row import Row
    from pzbf.world.itm.profile import itm_loss

__version__ = "1.3.0"
__all__ = [
    "Design",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Result",
    "Row",
    "Scenario",
    "SolverError",
    "itm_loss",
    "load_instance",
    "plot",
    "read",
    "run",
    "score",
    "solve",
]

# Loaded on first use, so that `pzbf --help` does not pay for NumPy.
_HOMES = {
    "Design": "pzbf.solvers.design",
    "Instance": "pzbf.solvers.instance",
    "Result": "pzbf.report.result",
    "Row": "pzbf.tables.row",
    "Scenario": "pzbf.scenarios.scenario",
    "itm_loss": "pzbf.world.itm.profile",
    "load_instance": "pzbf.store.design_files",
    "plot": "pzbf.report.plot",
    "read": "pzbf.report.result",
    "run": "pzbf.runs.in_memory",
    "score": "pzbf.solvers.evaluate",
    "solve": "pzbf.solvers.design",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pzbf' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
