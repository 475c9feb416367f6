"""Print the benchmark tables as Markdown: all of them, or those named. Run nothing else meanwhile."""

import os
import platform
import sys

from threadpoolctl import threadpool_limits

from benchmarks import arrays, solvers, sweeps
from pzbf.report.tables import markdown_table
from pzbf.scenarios.fingerprint import versions

TABLES = {
    "long-sweeps": sweeps.long_sweeps,  # first, as a child's peak memory counts its parent's
    "workers": sweeps.workers,
    "solvers": solvers.against_each_other,
    "growth": solvers.growth,
    "start-up": sweeps.start_up,
    "array-errors": arrays.array_errors,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - TABLES.keys():
        sys.exit(f"no table is called {unknown.pop()}; choose from {', '.join(TABLES)}")
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    print(f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}, {libraries}")
    with threadpool_limits(1):
        for name in sys.argv[1:] or TABLES:
            print(f"\n## {name}\n\n{markdown_table(TABLES[name]())}", flush=True)
