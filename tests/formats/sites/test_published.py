"""Site lists as registers and vendors publish them: compressed, signed, or from a portal."""

import base64
import bz2
import gzip
import json
import lzma
from pathlib import Path

import pytest

import pzbf
from pzbf.core import limits
from pzbf.formats.sites import read_sites
from tests.helpers.study import sites_of, write

CELLS = b"radio,mcc,cell,unit,lon,lat,range\nLTE,310,5000,0,-75.5,36.2,1000\nLTE,310,5001,17,-75.7,36.4,900\n"
PLACE = {"latitude": 36.2, "longitude": -75.5, "height": 30, "heightType": "AMSL", "eirpCapability": 41}
GRANT = {"maxEirp": 27, "operationFrequencyRange": {"lowFrequency": 3.6e9, "highFrequency": 3.61e9}}
DEVICE = {"cbsdSerialNumber": "S0", "cbsdCategory": "A", "grants": [GRANT]}


def two_members(data):
    return gzip.compress(data[:70]) + gzip.compress(data[70:])


@pytest.mark.parametrize("compress", [gzip.compress, two_members, bz2.compress, lzma.compress])
def test_a_compressed_list_of_cells_is_read_whole_or_refused(compress, monkeypatch):
    (path := Path("310.csv.gz")).write_bytes(compress(CELLS))
    assert [(site.latitude, site.longitude) for site in read_sites(path).sites] == [
        (36.2, -75.5),
        (36.4, -75.7),
    ]
    path.write_bytes(compress(CELLS)[:-6])
    with pytest.raises(pzbf.InputError, match="damaged compressed file"):
        read_sites(path)
    path.write_bytes(compress(CELLS * 100))
    monkeypatch.setattr(limits, "DATA_BYTES", 5000)
    with pytest.raises(pzbf.InputError, match="unpacks to more than the limit"):
        read_sites(path)


def signed(encode=base64.urlsafe_b64encode):
    data = json.dumps({"cpiName": "???>>>", "installationParam": PLACE}).encode()
    return {"cpiSignatureData": {"encodedCpiSignedData": encode(data).decode().rstrip("=")}}


@pytest.mark.parametrize("encode", [base64.urlsafe_b64encode, base64.b64encode])
def test_a_signed_registration_is_read_as_the_plain_one(encode):
    plain = sites_of([DEVICE | {"installationParam": PLACE}], "plain.json")
    assert repr(sites_of({"registrationRequest": [DEVICE | signed(encode)]}, "signed.json")) == repr(plain)


def test_signed_values_prevail_with_a_warning_and_unreadable_ones_are_named():
    found = read_sites(write("both.json", [DEVICE | signed() | {"installationParam": {"height": 3}}]))
    assert found.sites[0].height_m == 30 and "differs from the signed one" in found.notes[0]
    with pytest.raises(pzbf.InputError, match="registration 1: its encodedCpiSignedData is not Base64"):
        sites_of([DEVICE | {"cpiSignatureData": {"encodedCpiSignedData": "AAAA"}}], "bad.json")


def portal_device(config="activeConfig", **more):
    def grant(low, state):
        span = {"lowFrequencyMhz": low, "highFrequencyMhz": low + 10}
        return {"maxEirp": 27, "frequencyRange": span, "state": f"GRANT_STATE_{state}"}

    place = PLACE | {"heightType": "HEIGHT_TYPE_AMSL"}
    return {
        "serialNumber": "S0",
        config: {"category": "DEVICE_CATEGORY_A", "installationParams": place},
        "grants": [grant(3550, "TERMINATED"), grant(3560, "EXPIRED"), grant(3600, "SUSPENDED")],
    } | more


@pytest.mark.parametrize(
    "device",
    [
        portal_device(),
        portal_device("preloadedConfig"),
        portal_device("active_config"),
        portal_device(preloadedConfig={"category": "DEVICE_CATEGORY_B", "installationParams": {"height": 3}}),
    ],
)
def test_a_portals_device_is_read_like_a_standard_registration(device):
    plain = sites_of([DEVICE | {"installationParam": PLACE}], "plain.json")
    assert repr(sites_of({"devices": [device]}, "portal.json")) == repr(plain)


def test_only_a_deregistered_device_is_off_the_air_and_a_further_page_is_warned_of():
    devices = [portal_device(grants=[], state=state) for state in ("REGISTERED", "DEREGISTERED")]
    found = read_sites(write("portal.json", {"devices": devices, "nextPageToken": "abc"}))
    assert [site.grants for site in found.sites] == [None, ()] and "nextPageToken" in found.notes[0]
