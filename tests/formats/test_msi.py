"""Vendors' antenna patterns in the MSI format, however they were saved."""

import numpy as np
import pytest

import pzbf
from pzbf.formats.msi import read_msi
from tests.helpers import PUBLIC_DATA, needs_public_data
from tests.helpers.patterns import lobe, msi


def read(tmp_path, text):
    (tmp_path / "a.msi").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_msi(tmp_path / "a.msi")


@pytest.mark.parametrize(
    "text",
    [
        msi(gain="12.85 dBd"),
        msi(gain="12.85"),
        msi(gain="(dBi) 15"),
        msi(gain="15DBI").replace("\n", "\r\n"),
        msi().replace("\n", "\r").lower(),
        "\n\n" + msi(point="  {:.1f}\t{:.3f} \n"),
        msi(point="{:.1f} {:.3f}").replace(".", ","),
        msi(point="{:g};-{:.3f}"),
        msi().replace(" 360\n", "\n").replace("VERTICAL", "360 0\nVERTICAL") + "COMMENT The end",
        msi().encode("utf-16"),
    ],
    ids=range(10),
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text):
    found = read(tmp_path, text)
    assert (found.gain_dbi, found.frequency_mhz) == (15, 3600)
    np.testing.assert_allclose(found.horizontal, [np.arange(360), lobe(np.arange(360), 60)], atol=1e-3)
    np.testing.assert_allclose(found.vertical, [np.arange(360), lobe(np.arange(360), 10)], atol=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (msi()[:-40], "cut short"),
        (msi().partition("VERTICAL")[0], "no VERTICAL cut"),
        (msi().replace("\n7 0.163", "\n7 loud"), "line 12: '7 loud' is not an angle"),
        (msi().replace("\n7 0.163", "\n7 -9"), "both signs"),
        (msi(gain="15 watts"), "line 3.*dBd or dBi"),
        (msi(step=90), "no point for 90 degrees"),
        (msi() * 2, "second HORIZONTAL"),
    ],
    ids=range(7),
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(pzbf.InputError, match=cause):
        read(tmp_path, text)


@needs_public_data
def test_two_vendors_files():
    files = [read_msi(path) for path in sorted((PUBLIC_DATA / "data/panels").glob("*.msi"))]
    assert [file.gain_dbi for file in files] == [9.84, 11.1]
    assert files[1].horizontal[1, 45] == 11.2 and files[1].vertical[1, 355] == 6.6
