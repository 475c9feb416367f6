"""The beams and bitmaps of 3GPP's Type I single-panel codebook."""

import itertools

import numpy as np
import pytest

from pzbf.settings.codebook_panels import SHAPES
from pzbf.world.codebook import Codebook


@pytest.mark.parametrize(("n1", "n2"), SHAPES)
def test_the_beams_are_those_of_ts_38_214_clause_5_2_2_2_1(n1, n2):
    """v_lm = [u_m, exp(j 2 pi l / (O1 N1)) u_m, ...], and bit N2 O2 l + m stands for it."""
    o1, o2, codebook = 4, 4 if n2 > 1 else 1, Codebook(n1, n2)
    assert codebook.size == n1 * o1 * n2 * o2
    for l, m in itertools.product(range(n1 * o1), range(n2 * o2)):  # noqa: E741
        u = np.exp(2j * np.pi * m * np.arange(n2) / (o2 * n2))
        v = np.concatenate([np.exp(2j * np.pi * l * column / (o1 * n1)) * u for column in range(n1)])
        by_column = codebook.beams[n2 * o2 * l + m].reshape(n2, n1).T.ravel()
        assert np.abs(by_column * np.sqrt(n1 * n2) - v).max() < 1e-12


def test_a_0_is_the_least_significant_bit_and_zero_forbids_as_in_ts_38_214_clause_5_2_2_2_1():
    codebook, allowed = Codebook(2, 2), np.zeros(64, bool)
    allowed[[0, 8 * 1 + 2, 8 * 7 + 6]] = True  # (l, m) = (0, 0), (1, 2) and (7, 6)
    assert codebook.bitmap(allowed) == "0x4000000000000401"
    assert codebook.allowed("0x4000000000000401").tolist() == allowed.tolist()


def test_the_bitmaps_have_the_sizes_of_n1_n2_in_ts_38_331_codebook_config():
    sizes = {
        shape: 4 * len(Codebook(*shape).bitmap(np.zeros(Codebook(*shape).size, bool))[2:]) for shape in SHAPES
    }
    assert list(sizes.values()) == [8, 64, 16, 96, 24, 128, 32, 192, 192, 48, 256, 256, 64]
