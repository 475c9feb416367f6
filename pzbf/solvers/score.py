"""`pzbf.score`: anyone's beams, before the evaluator that judges pzbf's own."""

import numpy as np

from pzbf.core.errors import InputError, SolverError
from pzbf.solvers.evaluate import Score, checked_beams, evaluate
from pzbf.solvers.instance import Instance


def score(instance: Instance, beams: object) -> Score:
    """Score complex `beams` [L, K], in square-root watts, on an instance.

    The answer has `sum_rate` and `link_rate` in bit/s/Hz, `link_power_w`, `links_served`, `interference_w` on
    each limit, and `broken`: a sentence for each kind of limit that the beams pass. It is empty if all hold.
    """
    if not isinstance(instance, Instance):
        raise InputError("score takes a pzbf.Instance, and then beams")
    try:
        checked = checked_beams(instance, beams)
    except SolverError as error:
        raise InputError(str(error).replace("a scheme must return", "score takes")) from error
    with np.errstate(over="ignore", invalid="ignore"):  # absurd beams break their budget, and need no warning
        return evaluate(instance, checked)
