"""Look-ups in ITU's maps, against the values that WInnForum's own tests expect of its reference model.

The values are from github.com/Wireless-Innovation-Forum/Spectrum-Access-System, in the folder
src/harness/reference_models/geo: refractivity_test.py at commit 64dc84f, and tropoclim_test.py at d6459bb.
Places are longitude and latitude here.
"""

import numpy as np
import pytest

from pzbf.formats.itu import read_itu_maps
from pzbf.world.terrain.air import AirMaps
from tests.helpers.fetched import fetched_maps


def test_refractivity_is_interpolated_as_in_the_reference_model():
    table = np.zeros((121, 241))
    table[59:61, :2] = [[100, 300], [10, 50]]
    maps = AirMaps.whole(np.zeros((360, 720)), table)
    places = np.array([[0, 0], [0.375, 0], [0, 0.375], [0.375, 1.5], [0.375, 0.375]])
    assert maps.refractivity.bilinear(places) == pytest.approx([10, 20, 32.5, 150, 52.5])


def test_the_published_maps_give_the_reference_models_values(tmp_path):
    maps = AirMaps.whole(*read_itu_maps(fetched_maps(tmp_path)))
    places = np.array([[0, 90], [-90, 50], [-120, 40], [20, 0], [-20, -30]], float)
    assert maps.climate.nearest(places).tolist() == [7, 5, 4, 1, 7]
    at_the_pole = np.array([[0, 90], [91, 90], [155.4, 90]])
    assert maps.refractivity.bilinear(at_the_pole) == pytest.approx([317.248] * 3)
