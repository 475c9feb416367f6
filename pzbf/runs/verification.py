"""`pzbf verify`: simulate a stored row's beams, move list or split in the field."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from loky import cpu_count

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.core.threads import using_threads
from pzbf.core.units import db_to_ratio
from pzbf.formats.ray_paths import read_ray_paths
from pzbf.problems.parts.area_cells import from_numbers
from pzbf.problems.registry import PROBLEMS
from pzbf.protection.area.area_simulation import AreaCheck
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.field.error_model import USUAL_QUANTILE
from pzbf.protection.field.field_simulation import Simulated, Verdict, worst_in_cells
from pzbf.protection.field.reflections import PathSets
from pzbf.protection.field.trial_budget import REPORTED_TAIL
from pzbf.protection.grants.bitmaps import Bitmaps, worst_beams
from pzbf.protection.grants.grant_regions import grant_region
from pzbf.protection.protection import Protection
from pzbf.scenarios.scenario import Scenario
from pzbf.scenarios.values import overrides
from pzbf.settings.codebook_panels import CODEBOOK
from pzbf.settings.radar_paths import SEA_LEVEL
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult, stored_beams
from pzbf.tables.redesign import design_again
from pzbf.world.world import World

# What may differ in the field, and where and how the limit is judged. The rest made the design.
OF_ARRAYS = (
    *("array_error_db", "azimuth_error_deg", "tilt_error_deg"),
    *("scatter_db", "scatter_spread_deg", "surroundings"),
)
CHANGEABLE = (
    *OF_ARRAYS,
    "insertion_loss_db",
    "extra_loss_db",
    "protection_quantile",
    "protect",
    "threshold_dbm",
)
MEDIAN = 0.5
USUAL_TRIALS = 10_000
LEAST_STRONGEST_DB = -40  # of a file's paths; under it they must be path gains


def verify_row(
    path: Path,
    number: int | None,
    assignments: list[str],
    trials: int | None,
    say: Callable[[str], None],
    paths: Path | None = None,
) -> Verdict:
    """With no `number`, the first row that is ok. `assignments` give the true conditions."""
    changes = _changes(assignments)
    if paths and (replaced := changes.keys() & {"scatter_db", "scatter_spread_deg", "surroundings"}):
        raise InputError(f"--paths takes the place of {min(replaced)}; give one of the two")
    traced = _traced(paths, say) if paths else None
    result = StoredResult.read(ResultFile(path))
    row = _chosen_row(result.frame, number, path)
    if "terrain" in changes:
        row = _with_rasters_at(row, changes.pop("terrain"))
    designed = result.world(row, rasters=True)
    true = _with(designed, changes)
    if true.settings.surroundings == "city" and changes.get("scatter_db") is not None:
        raise InputError("a city takes the place of scatter_db; add --set surroundings=open")
    quantile = true.settings.protection_quantile or USUAL_QUANTILE
    trials = trials or max(USUAL_TRIALS, round(REPORTED_TAIL.beyond / min(quantile, 1 - quantile)))
    beams, same, areas = None, True, []
    if row["scheme"] == CODEBOOK:
        say("a bitmap must hold for any scheduler, so each site sends its worst allowed beam, at full power")
        beams = _worst_allowed(true, row)
    elif PROBLEMS[row["problem"]].has_beams:
        beams, same = _beams(designed, row, say)
    else:
        _refuse_what_lists_lack(row, changes, traced)
        quantile = quantile if true.settings.rule == "percentile" else MEDIAN
    if true.settings.rule:
        with using_threads(cpu_count()):
            areas = [
                AreaCheck(near, on_air, quantile, trials, beams, traced).run(points)
                for near, on_air, points in _areas(true, row)
            ]
        worst = _worst_of([each.worst for each in areas])
    else:
        assert beams is not None
        true.model.stop_bounding()
        worst = worst_in_cells(true, beams, np.asarray(row["zone_mask"]), quantile, trials, traced)
    which = result.name, int(row.name)
    return Verdict(
        worst, quantile, true.settings, *which, changes, same, traced, tuple(areas), true.geography
    )


def _beams(world: World, row: pd.Series, say: Callable[[str], None]) -> tuple[Array, bool]:
    """The row's beams [L, K], and whether they are the ones that the row was scored on."""
    if (beams := stored_beams(row)) is not None:
        return beams, True
    say("the row's beams were not kept, so they are designed again")
    beams, _, same = design_again(world, row)
    if not same:
        say(
            "warning: these beams differ from the row's, which other code or another machine made; "
            "they are today's design for its settings. keep_beams: true stores a row's own"
        )
    return beams, same


def _worst_allowed(world: World, row: pd.Series) -> Array:
    """Beams [L, K] from the row's bitmaps and powers: the worst for the most exposed point."""
    zone = grant_region(Protection(world))
    bitmaps = Bitmaps(*(list(row[f"codebook_{name}"]) for name in ("site", "bitmap", "power_dbm")))
    places = np.reshape(row["protected_points"], (-1, 2))[:, ::-1] if world.settings.rule else zone.points
    return worst_beams(zone, bitmaps, places)


def _areas(world: World, row: pd.Series) -> Iterator[tuple[Neighbourhood, Array, Array]]:
    """The area, or each part of a split: with [M] the devices that may be on the air, and its own points."""
    near, position = Neighbourhood(world), world.geography.position
    if row["part_outlines"] is not None:
        moved = np.split(np.asarray(row["part_moved"]), np.cumsum(row["part_devices_moved"])[:-1])
        for shape, own in zip(from_numbers(row["part_outlines"]), moved, strict=True):
            yield near.within(shape, near.inside), ~np.isin(position, own), np.zeros((0, 2))
    else:
        listed = not PROBLEMS[row["problem"]].has_beams  # beams say for themselves which sites are silent
        on_air = ~np.isin(position, row["moved"] if listed else [])
        points = np.reshape(row["protected_points"], (-1, 2))
        if world.settings.protect == "cells" and row["worst_place"] is not None:
            points = np.vstack([points, row["worst_place"]])  # so that the check finds no less than the row
        yield near, on_air, points[:, ::-1]


def _worst_of(parts: list[Simulated]) -> Simulated:
    """The highest part, with an interval for the highest of all."""
    return replace(
        max(parts, key=lambda each: each.level_w),
        low_w=max(each.low_w for each in parts),
        high_w=max(each.high_w for each in parts),
        places=sum(each.places for each in parts),
    )


def _refuse_what_lists_lack(row: pd.Series, changes: dict[str, Any], traced: PathSets | None) -> None:
    if traced or changes.keys() & set(OF_ARRAYS):
        given = "--paths" if traced else f"--set {min(changes.keys() & set(OF_ARRAYS))}"
        raise InputError(f"{given} is about arrays and their beams, and a {row['problem']} has none")
    if "protection_quantile" in changes and row["rule"] != "percentile":
        raise InputError(f"--set protection_quantile: nothing is random under the rule {row['rule']}")


def _traced(path: Path, say: Callable[[str], None]) -> PathSets:
    first, power_db, azimuth_deg, elevation_deg = read_ray_paths(path)
    direct = (
        (np.abs(power_db) < 0.5)
        & (np.abs((azimuth_deg + 180) % 360 - 180) < 1)
        & (np.abs(elevation_deg) < 30)
    )
    lacking = np.count_nonzero(~np.logical_or.reduceat(direct, first[:-1]))
    if power_db.max() < LEAST_STRONGEST_DB:
        raise InputError(
            f"{path}: its strongest path is {power_db.max():g} dB. power_db is over the direct path's power, "
            "and no path gain; each set lists its direct path, at 0 dB"
        )
    if lacking:
        say(
            f"warning: {lacking:,} of the {len(first) - 1:,} sets in {path} have no direct path, of 0 dB at "
            "azimuth 0 and near the horizon. None is added, so they count as blocked"
        )
    return PathSets(
        path.name, first, db_to_ratio(power_db), np.radians(azimuth_deg), np.radians(elevation_deg)
    )


def _changes(assignments: list[str]) -> dict[str, Any]:
    changes = overrides(assignments)
    for name in changes.keys() - {*CHANGEABLE, "terrain"}:
        raise InputError(
            f"--set {name} would change the design, not the field; verify takes {', '.join(CHANGEABLE)}"
        )
    return changes


def _with_rasters_at(row: pd.Series, path: str | None) -> pd.Series:
    """`--set terrain` only says where the row's rasters now lie; their content is checked."""
    if not path or SEA_LEVEL in (path, row["terrain"]) or pd.isna(row["terrain"]):
        raise InputError("--set terrain would change the design; it can only say where a row's rasters lie")
    row = row.copy()
    row["terrain"] = path
    return row


def _with(world: World, changes: dict[str, Any]) -> World:
    values = vars(world.settings) | changes
    if "threshold_dbm" in changes:
        values["pu_thresholds_dbm"] = None
    if values["scatter_db"] is None and "scatter_spread_deg" not in changes:
        values["scatter_spread_deg"] = None
    return World(Scenario.from_checked(values), world.geography)


def _chosen_row(frame: pd.DataFrame, number: int | None, path: Path) -> pd.Series:
    able = [name for name, problem in PROBLEMS.items() if problem.has_beams or problem.lists_every_site]
    if number is None:
        number = int((frame["problem"].isin(able) & (frame["status"] == "ok")).argmax())
    if number >= len(frame):
        raise InputError(f"--row {number}: {path} has rows 0 to {len(frame) - 1}")
    row = frame.iloc[number]
    if row["problem"] not in able:
        raise InputError(
            f"{path}, row {number}: problem {row['problem']} has no beams and no list; "
            f"verify takes {', '.join(able)}"
        )
    if not PROBLEMS[row["problem"]].has_beams:
        if pd.isna(row["devices_near"]):
            raise InputError(f"{path}, row {number} has no list: {row['message']}; pick another --row")
    elif not row["links_served"] > 0:
        raise InputError(f"{path}, row {number} has nothing on the air: {row['message']}; pick another --row")
    return row
