"""Join setups and their outcomes into the rows of a result, a bounded amount at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from pzbf.core.wording import brief
from pzbf.scenarios.experiment import Experiment
from pzbf.scenarios.setups import Setup
from pzbf.settings.own import is_own
from pzbf.settings.radar_paths import FROM_MAPS
from pzbf.store.resultfile import schema_of

CHUNK_NUMBERS = 600_000

Lookup = Callable[[list[str]], list[dict[str, Any]]]  # from row keys to outcomes


def result_tables(
    experiment: Experiment, setups: list[Setup], lookup: Lookup, schema: pa.Schema | None = None
) -> Iterator[pa.Table]:
    """The experiment's rows in order: by case, then sweep, then draw. `schema` is by default its own."""
    schema = schema or schema_of([experiment])
    texts = [field.name for field in schema if is_own(field.name) and field.type == pa.string()]
    rows: list[dict[str, Any]] = []
    weight = 0

    def table() -> pa.Table:
        outcomes = lookup([row["key"] for row in rows])
        return pa.Table.from_pylist(
            [row | outcome for row, outcome in zip(rows, outcomes, strict=True)], schema
        )

    for setup in setups:
        common = _describe(experiment, setup)
        common |= {name: brief(common[name]) for name in texts if common.get(name) is not None}
        if setup.problem.totals:
            common |= vars(setup.problem.total(lookup([key])[0] for key in setup.row_keys()))
        of_links = 2 * common["receivers"] * (1 + common["keep_beams"] * common["antennas"])
        is_list = setup.problem.lists_every_site
        numbers = 200 + common["candidate_cells"] + (common["transmitters"] if is_list else of_links)
        for draw in range(setup.draws):
            if weight > CHUNK_NUMBERS:
                yield table()
                rows, weight = [], 0
            rows.append(common | {"draw": draw, "key": setup.row_key(draw)})
            weight += numbers
    yield table()


def _describe(experiment: Experiment, setup: Setup) -> dict[str, Any]:
    """The columns that say what was run. With real sites or an area, the counts are the actual ones."""
    row = vars(setup.scenario) | {
        "experiment": experiment.name,
        "label": experiment.cases[setup.case].label,
        "case": setup.case,
        "sites_off_air": 0,
    }
    if geography := setup.geography:
        row |= {"geography": geography.digest, "sites_off_air": geography.off_air}
        row |= {"transmitters": len(geography.links), "receivers": int(geography.links.sum())}
        if roster := geography.roster:
            row |= {"transmitters": len(roster.position), "receivers": roster.receivers}
        row["candidate_cells"] = len(geography.cell_km)
        row |= dict.fromkeys(FROM_MAPS if geography.air else ())
    return row
