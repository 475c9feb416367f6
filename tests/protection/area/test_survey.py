"""Paths are computed once for each mast, whatever needs them and however many threads there are."""

import pytest

import pzbf
from pzbf.core.array_cache import MEMORY
from pzbf.protection.area.masts import Masts
from tests.helpers import made_up, run
from tests.helpers.hills import LIMIT, STRIP_KM, Hills, with_a_gap


@pytest.fixture
def paths_of(monkeypatch):
    """Runs a function from an empty memory, unless told to keep it, and counts the paths computed."""
    counts, paths = [], Masts.paths
    monkeypatch.setattr(Masts, "paths", lambda *given: counts.append(len(given[1])) or paths(*given))

    def counted(function, keep=False):
        counts.clear()
        if not keep:
            MEMORY.clear()
        return function().iloc[0], sum(counts)

    return counted


def test_schemes_and_limits_share_the_survey_and_threads_change_nothing(tmp_path, paths_of):
    settings = Hills(tmp_path, with_a_gap, STRIP_KM).settings | {"problem": "move-list"}
    alone, first = paths_of(lambda: run(**settings, scheme="fast"))
    _, later = paths_of(lambda: run(**settings, scheme="standard", threshold_dbm=LIMIT + 0.1), keep=True)
    assert first > 1000 and later < first / 10
    threaded, again = paths_of(lambda: pzbf.run(pzbf.Scenario(**settings, scheme="fast"), jobs=3))
    assert again == first and threaded["peak_in_cells_dbm"] == alone["peak_in_cells_dbm"]


def test_the_sectors_of_a_mast_share_its_paths(tmp_path, paths_of):
    masts, points = made_up.random_devices(12, km=(3, 14)), [made_up.CENTRE, made_up.away(0, 0.5)]
    sectors = [
        mast | {"name": f"{mast['name']}, {azimuth}", "azimuth": azimuth, "beamwidth": 65}
        for mast in masts
        for azimuth in (0, 120, 240)
    ]
    study = made_up.write_study(tmp_path, sectors, points)
    row, paths = paths_of(lambda: run(**study, problem="move-list", scheme="fast"))
    assert row["devices_near"] == 36 and paths == len(masts) * len(points)
