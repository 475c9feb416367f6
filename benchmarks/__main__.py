"""Print the benchmark tables as Markdown. Run nothing else meanwhile."""

import argparse
import os
import platform
import re
import textwrap
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import areas, lanes, objectives, reasons, release, solvers, sweeps
from benchmarks.trees import ROOT
from pzbf.report.text_tables import markdown_table
from pzbf.scenarios.fingerprint import versions

TABLES: dict[str, Callable[[], list[list[str]]]] = {
    "long-sweeps": sweeps.long_sweeps,  # first, as a child's peak memory counts its parent's
    "move-lists": areas.move_lists,
    "reasons": reasons.reasons,
    "terrain": areas.terrain,
    "coast": areas.coast,
    "steering": areas.steering,
    "grants": areas.grants,
    "verify": areas.verify,
    "codebook": areas.codebook,
    "split": areas.split,
    "workers": sweeps.workers,
    "solvers": solvers.against_each_other,
    "objectives": objectives.objectives,
    "release": release.solves,
    "large": release.large_networks,
    "field": release.field,
    "growth": solvers.growth,
    "lanes": lanes.gain,
    "start-up": release.start_up,
}


def write(name: str, text: str) -> None:
    """Put `text` between the marks of that name, on whichever page of the docs has them."""
    block = re.compile(rf"(<!--measured:{name}-->\n).*?(<!--end-->)", re.DOTALL)
    for page in (ROOT / "docs").rglob("*.md"):
        if block.search(before := page.read_text(encoding="utf-8")):
            page.write_text(block.sub(lambda m: f"{m[1]}{text}\n{m[2]}", before), encoding="utf-8")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    processor = models[0] if models else platform.machine()
    system = f"{platform.system()}, Python {platform.python_version()}"
    return textwrap.fill(f"{os.cpu_count()} cores ({processor}), {system}, {libraries}.", 100)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "what", nargs="*", help=f"instance files, or any of {', '.join(TABLES)}; default: every table"
    )
    parser.add_argument("--scheme", default="fast", help="for the instance files")
    parser.add_argument("--write", action="store_true", help="also rewrite the tables in docs/")
    given = parser.parse_args()
    files = [Path(word) for word in given.what if word not in TABLES]
    if missing := [file for file in files if not file.is_file()]:
        parser.error(f"{missing[0]} is no file, and none of the tables {', '.join(TABLES)}")

    print(machine())
    if given.write:
        write("machine", machine())
    with threadpool_limits(1):
        for name in [word for word in given.what or TABLES if word in TABLES]:
            rows = TABLES[name]()
            print(f"\n## {name}\n\n{markdown_table(rows)}", flush=True)
            if given.write and rows[0] != ["Not run"]:
                write(name, markdown_table(rows))
        if files:
            print(f"\n## files\n\n{markdown_table(release.files(files, given.scheme))}")


if __name__ == "__main__":
    main()
