"""What `pzbf solve` and `pzbf score` print."""

import json

import numpy as np

from pzbf.core.arrays import Array
from pzbf.solvers.design import Design
from pzbf.solvers.evaluate import Score, rate_spread
from pzbf.solvers.instance import Instance


def _worst_share(instance: Instance, interference_w: Array) -> float | None:
    return float(np.max(interference_w / instance.limit_w)) if interference_w.size else None


def _described(instance: Instance, scored: Design | Score, more: dict[str, str], digits: int) -> str:
    share = _worst_share(instance, scored.interference_w)
    spread = rate_spread(scored.link_rate)
    lines = {
        "sum rate": f"{scored.sum_rate:.{digits}g} bit/s/Hz",
        "upper bound": "",
        "least rate": f"{spread.least_rate:.{digits}g} bit/s/Hz",
        "5% of links": f"under {spread.rate_p5:.{digits}g} bit/s/Hz",
        "Jain's index": f"{spread.jain_index:.4f}",
        "links served": f"{scored.links_served} of {len(instance.serving)}",
        "interference": "" if share is None else f"{share:.4%} of the limit at worst",
    }
    return "\n".join(f"{name:<14}{value}" for name, value in (lines | more).items() if value)


def describe_design(design: Design, bound: bool) -> str:
    more = {"solved in": f"{design.seconds:.3g} s", "remark": design.message}
    if bound:
        more["upper bound"] = f"{design.rate_bound:.6g} bit/s/Hz, on the unweighted sum rate"
    return _described(design.instance, design, more, digits=6)


def describe_score(instance: Instance, score: Score) -> str:
    verdict = (
        "the beams BREAK " + " and ".join(score.broken) if score.broken else "the beams keep every limit"
    )
    return _described(instance, score, {"verdict": verdict}, digits=10)


def score_json(instance: Instance, score: Score) -> str:
    """Beams so large that their powers overflow have null in place of numbers."""
    found = {
        "sum_rate": score.sum_rate,
        **rate_spread(score.link_rate)._asdict(),
        "feasible": not score.broken,
        "broken": score.broken,
        "links_served": score.links_served,
        "interference_share": _worst_share(instance, score.interference_w),
        **{name: getattr(score, name).tolist() for name in ("link_rate", "link_power_w", "interference_w")},
    }
    return json.dumps(json.loads(json.dumps(found), parse_constant=lambda _: None))
