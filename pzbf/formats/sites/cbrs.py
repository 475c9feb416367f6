"""Site lists as CBRS JSON: registrations, dump records, test configurations and vendors' records."""

import math
from typing import Any

from pzbf.core.errors import faults_after, shown
from pzbf.core.typed import split_number, truth
from pzbf.core.wording import some_of
from pzbf.formats.frequencies import UNITS_MHZ, unit_by_size
from pzbf.formats.sites.cbrs_devices import devices
from pzbf.formats.sites.cbrs_grants import Grant
from pzbf.formats.sites.cbrs_vendors import SIGNED, signed_installation
from pzbf.formats.sites.headings import Reading
from pzbf.formats.sites.records import Record, collect
from pzbf.formats.sites.site import SiteList
from pzbf.formats.source import OtherContent, Source
from pzbf.formats.text import parse_json

MOST_GRANTS = 100  # the most live grants of one device; the band has room for 30
_INSTALLATION = {
    "latitude": "latitude",
    "longitude": "longitude",
    "height": "height",
    "heightType": "height_type",
    "antennaAzimuth": "azimuth",
    "antennaBeamwidth": "beamwidth",
    "antennaGain": "gain",
    "antennaDowntilt": "downtilt",
    "indoorDeployment": "indoor",
    "eirpCapability": "eirp",
}
_USED = {
    *("installationParam", SIGNED, "cbsdCategory", "cbsdSerialNumber", "cbsdId", *_INSTALLATION),
    *("grants", "operationParam", "maxEirp", "operationFrequencyRange", "terminated"),
}
# These say who owns a device, so they go into the result.
_PASSED_ON = ("userId", "fccId", "callSign", "cbsdId")
_SPELLING = {
    name.lower(): name
    for name in (
        *_USED,
        *("registrationRequest", "registrationRequests", "registration", "conditionalRegistrationData"),
        *("grantRequest", "grantRequests", "fccId", "lowFrequency", "highFrequency"),
    )
}


def read_cbrs(source: Source, reading: Reading) -> SiteList:
    path = source.path
    notes = (
        ["warning: site_columns is not used, as CBRS records have no headings"] if reading.headings else []
    )
    found = list(devices(parse_json(path, source.text, _SPELLING), notes))
    if not found:
        raise OtherContent(f"{path} holds no CBRS registration: nothing in it has an installationParam")
    seen: set[str] = set()
    records, conflicting = [], []
    for position, (registration, grants, transmits) in enumerate(found):
        if not transmits:
            continue
        place = f"registration {position + 1}"
        plain = registration.get("installationParam")
        plain = plain if isinstance(plain, dict) else {}
        merged = [_merged(grant) for grant in grants or ()]
        with faults_after(f"{path}, {place}:"):
            signed = _signed(registration, plain)
            live = None if grants is None else _live(merged)
        if any(plain.get(key, value) != value for key, value in signed.items() if key in _INSTALLATION):
            conflicting.append(place)
        installation = plain | signed
        seen.update(registration, installation, *merged)
        fields = {name: installation.get(key) for key, name in _INSTALLATION.items()}
        fields |= {"name": registration.get("cbsdSerialNumber"), "category": registration.get("cbsdCategory")}
        own = {key: registration[key] for key in _PASSED_ON if key in registration}
        records.append(Record(place, position, fields | {"grants": live}, own))
    if conflicting:
        notes.append(
            f"warning: installationParam differs from the signed one, which is used: {some_of(conflicting)}"
        )
    if skipped := len(found) - len(records):
        notes.append(f"{skipped:,} records are sensors or incumbents, not transmitters, and are skipped")
    if unused := seen - _USED:
        notes.append(f"fields not used: {', '.join(sorted(unused))}")
    return collect(path, records, notes, registered=True)


def _signed(registration: dict[str, Any], plain: dict[str, Any]) -> dict[str, Any]:
    """The signed installationParam. An unreadable one is an error, unless `plain` places the device."""
    try:
        return signed_installation(registration[SIGNED], _SPELLING) if registration.get(SIGNED) else {}
    except ValueError:
        if "latitude" in plain:
            return {}
        raise


def _merged(grant: Any) -> dict[str, Any]:
    """A grant's fields, with those of its operationParam."""
    if not isinstance(grant, dict):
        return {}
    inner = grant.get("operationParam")
    return grant | inner if isinstance(inner, dict) else grant


def _live(grants: list[dict[str, Any]]) -> tuple[Grant, ...]:
    """The grants that are not terminated. Expiry is ignored, as a result must not depend on the date."""
    with faults_after("terminated"):
        grants = [grant for grant in grants if not truth(str(grant.get("terminated") or False))]
    live = tuple(dict.fromkeys(map(_grant, grants)))
    if len(live) > MOST_GRANTS:
        raise ValueError(f"it has more than the limit of {MOST_GRANTS} live grants")
    return live


def _grant(fields: dict[str, Any]) -> Grant:
    power = math.inf if fields.get("maxEirp") is None else _number(fields["maxEirp"], "maxEirp", -140, 120)
    if not (span := fields.get("operationFrequencyRange")):
        return Grant(-math.inf, math.inf, power)
    low, high = (
        _number(span.get(key) if isinstance(span, dict) else None, key, 0, 1e11)
        for key in ("lowFrequency", "highFrequency")
    )
    if not low < high:
        raise ValueError(f"a grant's lowFrequency, {low:.10g}, must be under its highFrequency, {high:.10g}")
    # The standard's unit is the hertz. Numbers too small for that are kHz, MHz or GHz.
    unit_mhz = UNITS_MHZ[unit_by_size(high)]
    return Grant(round(low * unit_mhz, 6), round(high * unit_mhz, 6), power)


def _number(value: Any, name: str, low: float, high: float) -> float:
    try:
        number, unit = split_number(value) if isinstance(value, str) else (value, "")
        if not unit and low <= float(number) <= high:
            return float(number)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} {shown(value)} must be a number from {low:g} to {high:g}")
