"""Time one job with whichever pzbf is on the path, through the public names alone. `trees` runs this."""

import json
import re
import resource
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

import pzbf

TINY = {"transmitters": 2, "receivers": 4, "antennas": 4, "candidate_cells": 1}


def peak_mb() -> float:
    """On Linux, `getrusage` would count the parent's peak too."""
    if (status := Path("/proc/self/status")).exists():
        return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def timed(job: dict[str, Any]) -> tuple[float, float, str]:
    """The CPU seconds of one solve of a file, or one run of a scenario; the sum rate; and the message."""
    instance = pzbf.load_instance(job["file"]) if "file" in job else None
    start = time.process_time()
    if instance:
        try:
            rate, message = pzbf.solve(instance, job["scheme"]).sum_rate, ""
        except pzbf.InfeasibleError as error:
            rate, message = 0.0, str(error)
    else:
        row = pzbf.run(pzbf.Scenario(**job["settings"], scheme=job["scheme"])).iloc[0]
        if row["status"] != "ok":
            raise RuntimeError(row["message"])
        rate, message = float(row["sum_rate"]), row["message"]
    return time.process_time() - start, rate, message


if __name__ == "__main__":
    results = []
    for number, job in enumerate(json.load(sys.stdin)):
        if not number:
            timed({"settings": TINY, "scheme": job["scheme"]})  # imports are not part of a solve
        runs = [timed(job) for _ in range(job["repeats"])]
        results.append([median(run[0] for run in runs), *runs[0][1:], peak_mb()])
    json.dump(results, sys.stdout)
