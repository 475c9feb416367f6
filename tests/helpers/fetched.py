"""The public files that `pzbf fetch` downloads, for the tests that compare pzbf with WInnForum's model."""

import os
import shutil
import zipfile
from pathlib import Path

import pytest

from pzbf.fetch import winnforum
from tests.helpers import PUBLIC_DATA, ROOT

VARIABLE = "PZBF_TEST_DATA"
HOW = (
    "run 'pzbf fetch West14 --no-terrain --out DIR' and the same for East8, "
    f"then set {VARIABLE}=DIR/data (see docs/how-to/contribute.md)"
)
# Beside the full reference tables, these area files are kept zipped, under the names that NTIA gave them.
ZIPPED = {
    "E-DPAs.kml": "E-DPAs.kmz",
    "E-DPAs-1.0.8.kml": "E-DPAs-1.08.kmz",
    "P-DPAs-2.0.6.kml": "P-DPAs-2.0.6.kmz",
    "GB-DPAs.kml": "GB-DPAs-2.0.6.kmz",
}


def fetched(name, folder):
    """Copy the file that `pzbf fetch` calls `name` into `folder`, or skip the test if none was fetched."""
    copy = folder / name
    if given := os.environ.get(VARIABLE):
        source = ROOT / Path(given).expanduser() / name  # some tests change the working folder
        assert source.is_file(), f"{source} does not exist; {HOW}"
        shutil.copy(source, copy)
    elif not PUBLIC_DATA.is_dir():
        pytest.skip(f"needs WInnForum's public files: {HOW}")
    elif name in ZIPPED:
        with zipfile.ZipFile(PUBLIC_DATA / "data/cbrs" / ZIPPED[name]) as kmz:
            copy.write_bytes(kmz.read("doc.kml"))
    else:
        shutil.copy(PUBLIC_DATA / "data" / ("itu" if name.endswith(".txt") else "cbrs") / name, copy)
    assert winnforum.item(copy, winnforum.URL).is_present(), f"{name} is not the published file; {HOW}"
    return copy


def fetched_maps(folder):
    """`folder`, once it holds ITU's maps of climate and refractivity."""
    for name in ("TropoClim.txt", "n050.txt"):
        fetched(name, folder)
    return folder
