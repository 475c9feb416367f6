"""The search for the best partition of an area's cells, against every partition."""

from itertools import product

import numpy as np
import pytest

from pzbf.privacy import partition


def made_up_cells(seed, columns=4, rows=2):
    rng, count = np.random.default_rng(seed), columns * rows
    place = np.arange(count) % columns + 1j * (np.arange(count) // columns)
    sets = abs(place[:, None] - rng.uniform(-1, columns, 70) - 1j * rng.uniform(-1, rows, 70)) < 1.4
    borders = np.argwhere(np.triu(np.isclose(abs(place[:, None] - place), 1)))
    weight = rng.uniform(0.97, 1.03, count)
    return partition.Cells(
        weight / weight.sum(), partition.as_bits(sets), place, borders, np.ones(len(borders))
    ), sets


def plain_mean(cells, sets, labels, parts):
    shares = [cells.weight[labels == part].sum() for part in range(parts)]
    mean = sum(share * sets[labels == part].any(axis=0).sum() for part, share in enumerate(shares))
    return mean if min(shares) >= 0.95 / parts else np.inf


@pytest.mark.parametrize(("seed", "columns", "parts"), [(0, 4, 2), (1, 5, 2), (2, 3, 3), (3, 3, 3)])
def test_best_equals_a_search_of_every_partition(seed, columns, parts, monkeypatch):
    cells, sets = made_up_cells(seed, columns)
    every = product(range(parts), repeat=len(sets))
    least = min(plain_mean(cells, sets, np.array(labels), parts) for labels in every)
    assert plain_mean(cells, sets, partition.best(cells, parts), parts) == pytest.approx(least)
    assert 0.5 * least < partition.least_mean(cells.weight, sets, parts) <= least
    monkeypatch.setattr(partition, "MOST_ENUMERATED", 1)  # so does the search that larger cases get
    assert plain_mean(cells, sets, partition.best(cells, parts), parts) == pytest.approx(least, rel=0.02)
