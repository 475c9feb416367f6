"""What the four problems behind the setting `problem: rate` have in common.

Each of them designs beams for the best sum rate, or another `objective`, under the radar's interference
limit. They differ in what is protected and in who designs the beams. `registry.problem_for` picks one.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from pzbf.core.errors import InputError, TerrainError
from pzbf.problems.problem import Plan, Problem


class Rate(Problem[Plan]):
    """The abstract base of the rate problems. It says which settings `problem: rate` accepts."""

    takes_rule = takes_grants = takes_objective = True


@contextmanager
def suggesting_grants() -> Iterator[None]:
    """Add the advice to use grants to an error which says that a network is too large for one solver.

    An error about the terrain passes unchanged, since grants would not cure it.
    """
    try:
        yield
    except TerrainError:
        raise
    except InputError as error:
        remedy = "Or set coordination: grants, with which each site designs its own beams"
        raise InputError(f"{str(error).rstrip('.')}. {remedy}.") from error
