"""The sensitivity study: the paper's panels again, with one assumed setting changed and the loss refitted.

Each variant is one experiment, whose cases are labelled with the panel that they come from.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from pzbf.core.errors import InputError
from pzbf.core.units import ratio_to_db
from pzbf.formats.search_folders import PACKAGED
from pzbf.protection.protection import Protection
from pzbf.runs.runner import Run
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.experiment import Case, Experiment
from pzbf.scenarios.scenario import Scenario
from pzbf.settings.study import PRESETS
from pzbf.settings.variants import GRID, STAND_IN, SUBFOLDER, VARIANTS
from pzbf.world.world import World

CONFIGS = [f"fig{number}" for number in range(2, 9)]
# The curve of Fig. 4a that sets the loss.
FITTED_TO = {"preset": "paper", "problem": "zone", "scheme": "mrc", "receivers": 120}
WITH_STAND_IN = ("fig3a", "fig8a", "fig8b")  # the panels whose claims are about sum rates
# Settings that make a panel cheaper to compute than in its own figure.
ECONOMIES: dict[str, dict[str, Any]] = {
    "fig2": {"threshold_dbm": -116.0, "tolerance": 1e-3, "draws": 1},  # the curve that converges last
    "fig3b": {"draws": 3},
    "fig8a": {"draws": 1},
    "fig8b": {"draws": 1},
}
# The curves that no verdict reads. A claim that needed one would be "not known" in the study.
UNREAD: dict[str, list[dict[str, Any]]] = {
    "fig3a": [{"scheme": "zf"}, {"scheme": "mrc"}],
    "fig4a": [{"scheme": "paper", "max_excluded": 0}],
    "fig4b": [{"scheme": "paper", "max_excluded": 0}],
    "fig6a": [{"scheme": "paper", "max_excluded": 0}, {"scheme": "paper", "ez_radius_km": 20}],
    "fig6b": [{"ez_radius_km": 20}],
    "fig8a": [{"scheme": "mrc"}],
    "fig8b": [{"scheme": "mrc"}],
}


def mrc_cutoff_dbm(settings: dict[str, Any]) -> float:
    """The threshold, on no grid, at which MRC's first cell fits with every link at the least grant."""
    world = World(Scenario(**FITTED_TO, **settings))
    loads = (world.links * world.least_grant_w) @ Protection(world).ratio_per_w(True).max(axis=2)
    return world.settings.threshold_dbm + ratio_to_db(loads.min())


def refitted_loss_db(settings: dict[str, Any]) -> float:
    """The `extra_loss_db` that keeps MRC's cutoff where the preset puts it; they trade dB for dB."""
    return round(PRESETS["paper"]["extra_loss_db"] + mrc_cutoff_dbm(settings) - mrc_cutoff_dbm({}), 4)


def experiments() -> list[Experiment]:
    """An experiment for each variant. A panel for which the paper states the setting keeps that value."""
    panels = [each for config in CONFIGS for each in load_experiments(PACKAGED / f"{config}.yaml")]
    found = []
    for variant in VARIANTS:
        changed = {variant.setting: variant.value}
        if variant.setting != "extra_loss_db":
            changed["extra_loss_db"] = refitted_loss_db(changed)
        found.append(Experiment(variant.name, [case for panel in panels for case in _cases(panel, changed)]))
    return found


def run_study(results: Path, jobs: int | None, force: bool, say: Callable[[str], None]) -> None:
    """Compute what the study in the folder `results` lacks."""
    if results.exists() and not results.is_dir():
        raise InputError(f"--results {results} is a file; it must be a folder")
    with closing(Run(experiments(), results / SUBFOLDER, force, say).execute(jobs, None)) as reports:
        for report in reports:
            say(f"{report.result.path}: {report.computed:,} rows computed, {report.reused:,} reused")


def _cases(panel: Experiment, changed: dict[str, Any]) -> Iterator[Case]:
    """The curves that the claims are about, at the setups that they read."""
    for case in panel.cases:
        if any(curve.items() <= case.fixed.items() for curve in UNREAD.get(panel.name, ())):
            continue
        fixed = changed | case.fixed | {"compute_bound": False} | ECONOMIES.get(panel.name, {})
        if fixed["scheme"] == "paper" and panel.name in WITH_STAND_IN:
            fixed["scheme"] = STAND_IN
        sweep = {
            name: [value for value in values if value % GRID[name] == 0] if name in GRID else values
            for name, values in case.sweep.items()
            if name not in fixed
        }
        if "candidate_cells" in sweep:
            sweep["candidate_cells"] = [min(sweep["candidate_cells"]), max(sweep["candidate_cells"])]
        yield Case(panel.name, fixed, sweep)
