"""What `pzbf solve` prints."""

import numpy as np

from pzbf.solvers.design import Design


def describe_design(design: Design, bound: bool) -> str:
    lines = {"sum rate": f"{design.sum_rate:.6g} bit/s/Hz"}
    if bound:
        lines["upper bound"] = f"{design.rate_bound:.6g} bit/s/Hz"
    lines["links served"] = f"{design.links_served} of {len(design.beams)}"
    if design.interference_w.size:
        lines["interference"] = (
            f"{np.max(design.interference_w / design.instance.limit_w):.4%} of the limit at worst"
        )
    lines["solved in"] = f"{design.seconds:.3g} s"
    if design.message:
        lines["remark"] = design.message
    return "\n".join(f"{name:<14}{value}" for name, value in lines.items())
