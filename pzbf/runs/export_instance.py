"""`pzbf instance`: the rate problem that a scenario hands its scheme, for a solver outside pzbf."""

from collections.abc import Callable
from dataclasses import replace

from pzbf.core.errors import InputError, SolverError
from pzbf.problems.registry import PROBLEMS
from pzbf.runs.show import one_setup
from pzbf.runs.worker import one_thread, scheme_of, world_of
from pzbf.settings.study import GRANTS
from pzbf.solvers.instance import Instance
from pzbf.solvers.schemes import Attempt, Options, check_whole
from pzbf.world.channels import Draw


def one_instance(config: str, assignments: list[str], draw: int, say: Callable[[str], None]) -> Instance:
    """The instance that `pzbf show` solves. If the design takes several rounds, it is the last round's."""
    _, setup = one_setup(config, assignments, say)
    settings, scheme, handed = setup.scenario, scheme_of(setup), list[Instance]()
    if not setup.problem.has_beams:
        able = ", ".join(name for name, problem in PROBLEMS.items() if problem.has_beams)
        raise InputError(f"problem {settings.problem} is no single rate problem, as {able} are")
    if settings.coordination == GRANTS:
        raise InputError("under grants each site has a problem of its own; add --set coordination=central")

    def recording(instance: Instance, options: Options) -> Attempt:
        check_whole(instance, "an instance file")
        handed[:] = [instance]
        return scheme.beams(instance, options)

    world = world_of(setup)
    with one_thread():
        plan = setup.problem(world, scheme, setup.inputs).plan()
        try:
            setup.problem(world, replace(scheme, beams=recording), setup.inputs).solve(
                Draw(world, draw), plan
            )
        except SolverError:  # the scenario's scheme failed, but the problem stands
            if not handed:
                raise
    if not handed:
        raise InputError("this setup has nothing to design: no zone, or no link; --set picks another")
    if settings.protect == "cells" or settings.protection_quantile or settings.rule:
        say(
            f"note: the points and limits are those of the last round of {settings.scheme}. Other beams "
            "that meet them may pass the limit between the points, or at a quantile"
        )
    return handed[0]
