"""The parts of an area, and a move list for each."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import SolverError, require
from pzbf.core.progress import inner_progress
from pzbf.core.streams import Stream
from pzbf.privacy import measures, partition
from pzbf.problems.area.device_columns import AreaOutcome, area_outcome
from pzbf.problems.area.lists import make_list
from pzbf.problems.area.reason_columns import list_reasons, reason_columns
from pzbf.problems.parts import area_cells as cutting
from pzbf.problems.parts.attack import Learnt, attack
from pzbf.problems.parts.density import Prior
from pzbf.problems.parts.split_declarations import SplitOutcome, SplitSettings, cells_wanted
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.reasons import Reasons
from pzbf.settings.area_rule import STANDARD


@dataclass(frozen=True)
class Parts:
    """k parts of an area, from the one that moves most devices down."""

    shapes: list[Any]  # in km
    share: Array  # [k] of the prior
    needed: Array  # [k, M] what each part's list must move for the corners of its cells
    least_mean: float
    learnt: Learnt


def make_parts(near: Neighbourhood, prior: Prior) -> Parts:
    """The standard's list at the cells' corners guides the search, whichever list the parts then get."""
    settings, own = near.world.settings, SplitSettings.of(near.world.settings)
    rng = np.random.default_rng([settings.seed, Stream.SPLIT])
    polygons = cutting.cut_up(near.region.shape, prior, cells_wanted(own))
    by_standard, by_any = cutting.moved_by_each(near, polygons, rng)
    cells = cutting.as_cells(polygons, prior, by_standard)
    part = (partition.best if own.split == "best" else partition.blocks)(cells, own.parts)
    if not partition.is_fair(cells, part, own.parts):
        raise SolverError(
            f"{len(polygons):,} cells give no {own.parts} parts that each have 95% of an equal share; "
            "raise split_cells"
        )
    sizes = [by_standard[part == number].any(axis=0).sum() for number in range(own.parts)]
    part = np.argsort(np.argsort(-np.array(sizes), kind="stable"))[part]
    needed, shapes = by_standard if settings.scheme == STANDARD else by_any, cutting.outlines(polygons, part)
    return Parts(
        shapes,
        np.bincount(part, cells.weight),
        np.array([needed[part == number].any(axis=0) for number in range(own.parts)]),
        partition.least_mean(cells.weight, needed, own.parts),
        attack(shapes, prior, rng),
    )


def list_each(near: Neighbourhood, parts: Parts, rng: np.random.Generator) -> SplitOutcome:
    """Each part is an area of its own. The peak, its place and the status are those of the most loaded."""
    lists: list[AreaOutcome] = []
    explained = []
    with inner_progress(len(parts.shapes), "part", "lists") as bar:
        for shape, needed in zip(parts.shapes, parts.needed, strict=True):
            own = near.within(shape, needed)
            listed = make_list(own, near.world.settings.scheme == STANDARD, rng)
            found = listed.findings
            lists.append(area_outcome(own, listed.constraints.pairs, listed.design, found.ratio, found.worst))
            explained.append(list_reasons(own, listed))
            bar.update(1)
    sizes = np.array([len(each.moved or ()) for each in lists])
    every = [position for each in lists for position in each.moved or ()]
    devices = len({*near.world.geography.position[near.around_whole_area()].tolist(), *every})
    mean, worst = float(parts.share @ sizes), int(sizes.argmax())
    fullest = max(lists, key=lambda each: each.peak_interference_dbm or 0)
    reasons = reduce(Reasons.joined, (reasons for reasons, _ in explained))
    bits, error_km = parts.learnt.in_parts[:, :2].T
    return replace(
        SplitOutcome(**vars(fullest) | measures.as_columns(parts.learnt.estimate)),
        **reason_columns(near, reasons, explained[lists.index(fullest)][1]),
        moved=None,
        path_loss_db=None,
        protected_points=None,
        devices_near=devices,
        devices_kept=devices - round(mean),
        zone_cells=round(float(parts.share @ parts.learnt.cells)),
        privacy_bits=float(parts.share @ np.log2(np.maximum(parts.learnt.cells, 1))),
        zone_area_km2=float(parts.share @ require("shapely", "sites").area(parts.shapes)),
        zones_used=len(sizes),
        devices_moved=mean,
        devices_moved_bound=parts.least_mean,
        worst_part=worst + 1,
        worst_part_moved=int(sizes[worst]),
        worst_part_bits=float(bits[worst]),
        worst_part_error_km=float(error_km[worst]),
        part_share=parts.share.tolist(),
        part_devices_moved=sizes.tolist(),
        part_moved=every,
        part_bits=bits.tolist(),
        part_error_km=error_km.tolist(),
        part_outlines=cutting.as_numbers(parts.shapes).ravel().tolist(),
    )
