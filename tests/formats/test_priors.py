"""Tables of weights for the setting `prior`, as a GIS or pandas saves them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pzbf
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.setups import Resolver
from tests.helpers.study import BOX, write, write_study

WEIGHTS = np.array([[0.0, 2], [1, 1], [1, 3], [27, 20]])  # the southern row first
NORTH_FIRST = "27 20\n1 3\n1 1\n{} 2\n"
ESRI = "ncols 2\nnrows 4\nxllcorner -70\nyllcorner 40\ncellsize 0.1\nNODATA_value -1\n" + NORTH_FIRST.format(
    -1
)
GRASS = "north: 40.4\nsouth: 40\neast: -69.8\nwest: -70\nrows: 4\ncols: 2\n" + NORTH_FIRST.format("*")


def split_by(prior):
    """The weights that a split gets."""
    study = write_study(shape=BOX, problem="split", prior=str(write("prior.txt", prior)))
    ((setup,),) = Resolver().resolve(load_experiments(study))
    return setup.inputs.table


def as_csv(table, **how):
    return pd.DataFrame(table).to_csv(**how)


@pytest.mark.filterwarnings("ignore:.*pandas' labels")
def test_a_splits_prior_from_a_gis_or_pandas_is_the_plain_table():
    saved = [as_csv(WEIGHTS, **how) for how in ({}, {"index": False}, {"header": False}, {"sep": "\t"})]
    for prior in (ESRI, GRASS, as_csv(WEIGHTS.astype(int)), *saved):
        assert split_by(prior) == pytest.approx(WEIGHTS / 27), prior


def test_labels_that_may_be_weights_are_warned_of():
    with pytest.warns(UserWarning, match="first row and column are taken for labels"):
        assert split_by(",2\n3,1\n5,4\n").tolist() == [[0.25], [1]]


def test_a_grid_that_is_wider_than_the_area_is_placed_by_its_corners():
    wide = np.pad(WEIGHTS, ((0, 3), (2, 1)), constant_values=99)[::-1]
    header = "ncols 5\nnrows 7\nxllcenter 289.85\nyllcenter 40.05\ncellsize 0.1\n"
    placed = split_by(header + as_csv(wide, index=False, header=False, sep=" "))
    blocks = placed.reshape(4, len(placed) // 4, 2, -1)
    assert np.median(blocks, axis=(1, 3)) / np.median(blocks[1]) == pytest.approx(WEIGHTS)
    with pytest.warns(UserWarning, match="stretched over the box"):
        split_by(ESRI.replace("yllcorner 40", "yllcorner 4400000"))


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        (as_csv(WEIGHTS.astype(int), index=False), "may be weights, or pandas' labels"),
        (pd.DataFrame(WEIGHTS, index=[40.35, 40.25, 40.15, 40.05]).to_csv(), "north may come first"),
        ("lon,lat,weight\n3,52,1\n3.2,52.4,5\n", "lists points"),
        ("3 52 1\n4 52 1\n3 53 1\n4 53 9\n", "lists points"),
        (ESRI + "5\n", "does not hold the 4 rows of 2"),
    ],
)
def test_a_prior_in_doubt_is_refused(prior, words):
    with pytest.raises(pzbf.InputError, match=words):
        split_by(prior)


def test_the_cells_of_a_privacy_zone_tell_labels_from_weights():
    def bits(prior):
        Path("prior.txt").write_text(prior)
        small = {"transmitters": 1, "receivers": 1, "antennas": 2, "candidate_cells": 9, "zone_side": 2}
        frame = pzbf.run(pzbf.Scenario(problem="privacy", scheme="mrc", prior="prior.txt", **small))
        return frame.filter(regex="_bits|_km$").iloc[0].dropna().tolist()

    table = np.array([[0, 1, 2], [1, 1, 1], [2, 1, 9]])  # its own first row and column count from 0
    right = bits(as_csv(table.astype(float), index=False, header=False))
    for how in ({}, {"index": False}, {"index": False, "header": False}):
        assert bits(as_csv(table, **how)) == right
    assert bits(pd.Series(table.ravel()).to_csv()) == right
