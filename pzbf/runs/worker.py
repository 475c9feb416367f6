"""What runs on a worker: a batch of draws, each to one outcome."""

import json
import time
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from pzbf.core.errors import SolverError, TerrainError
from pzbf.problems.problem import Problem, scheme_for
from pzbf.scenarios.fingerprint import code_digest
from pzbf.scenarios.setups import Setup
from pzbf.solvers.evaluate import rate_spread
from pzbf.solvers.schemes import Scheme
from pzbf.world.channels import Draw
from pzbf.world.world import World

BATCH_SECONDS = 0.1  # a batch reports back once it has run this long, so little work is ever unsaved


@dataclass(frozen=True)
class Planned:
    """A setup's plan, made with its first draw and handed to the others; or why it could not be made."""

    plan: Any
    seconds: float
    error: str = ""


@dataclass(frozen=True, slots=True)
class Task:
    setup: Setup
    draw: int
    planned: Planned | None = None
    crashes: int = 0  # how many workers have died while they ran this task


@dataclass(frozen=True)
class Finished:
    failed: bool
    outcome: bytes  # JSON
    planned: Planned | None = None
    refusal: str = ""  # a fault in the user's input that only the work could find; it ends the run


def failure(message: str) -> Finished:
    return Finished(True, json.dumps({"status": "failed", "message": message}).encode())


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded to be limited

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, which fixes the order of its sums and so gives the same row on any pool."""
    return _thread_pools().limit(limits=1)


def scheme_of(setup: Setup) -> Scheme:
    return scheme_for(setup.scenario, setup.plugins.get("scheme"))


def world_of(setup: Setup) -> World:
    return World(setup.scenario, setup.geography, setup.plugins.get("downlink"))


@dataclass(frozen=True)
class _ByKey:
    """A cache key for a setup. Each batch unpickles its own copy, so setups are compared by `key`."""

    key: str
    functions: tuple[int, ...]  # the plug-ins' ids, since closures with equal code may hold different values
    setup: Setup = field(compare=False)


@lru_cache(maxsize=2)
def _problem(keyed: _ByKey) -> Problem[Any]:
    """A setup's world and protection, built once on each worker and shared by its draws."""
    setup = keyed.setup
    return setup.problem(world_of(setup), scheme_of(setup), setup.inputs)


def run_batch(tasks: list[Task], digest: str) -> list[Finished]:
    """Run tasks until `BATCH_SECONDS` have passed, and at least one. The caller sends the rest again."""
    if digest != code_digest():
        message = "this worker's pzbf or solver versions differ from the client's; install the same on both"
        return [failure(message) for _ in tasks]
    finished: list[Finished] = []
    with one_thread():
        deadline = time.perf_counter() + BATCH_SECONDS
        for task in tasks:
            finished.append(_run(task))
            if time.perf_counter() > deadline:
                break
    return finished


def _run(task: Task) -> Finished:
    setup, planned = task.setup, task.planned
    try:
        if planned and planned.error:
            raise SolverError(planned.error)
        functions = tuple(id(plugin.function) for plugin in setup.plugins.values())
        problem = _problem(_ByKey(setup.key, functions, setup))
        start = time.perf_counter()
        planned = planned or Planned(problem.plan(), time.perf_counter() - start)
        start = time.perf_counter()
        outcome = problem.solve(Draw(problem.world, task.draw), planned.plan)
        seconds = outcome.seconds or time.perf_counter() - start  # A problem may time only its solver.
        outcome = replace(outcome, seconds=seconds + planned.seconds / setup.draws)
        if outcome.link_rate:
            outcome = replace(outcome, **rate_spread(np.array(outcome.link_rate))._asdict())
        filled = {name: value for name, value in vars(outcome).items() if value is not None}
        result = Finished(outcome.status == "failed", json.dumps(filled, separators=(",", ":")).encode())
    except TerrainError as error:
        return replace(failure(str(error)), refusal=str(error))
    except (Exception, SystemExit) as error:  # one bad setup must not stop the others
        kind = "" if isinstance(error, SolverError) else f"{type(error).__name__}: "
        message = f"{kind}{error}"[:1000]
        result, planned = failure(message), planned or Planned(None, 0.0, message)
    return Finished(result.failed, result.outcome, planned if setup.draws > 1 and not task.planned else None)
