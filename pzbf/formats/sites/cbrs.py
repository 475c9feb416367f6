"""Site lists as CBRS registration JSON."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pzbf.core.errors import InputError
from pzbf.formats.sites.site import SiteList, collect
from pzbf.formats.text import parse_json

PER_MHZ_TO_PER_10_MHZ_DB = 10.0

_INSTALLATION = {
    "latitude": "latitude",
    "longitude": "longitude",
    "height": "height",
    "heightType": "height_type",
    "antennaAzimuth": "azimuth",
    "indoorDeployment": "indoor",
    "eirpCapability": "eirp",
}
_USED = {"installationParam", "cbsdCategory", "cbsdSerialNumber", "maxEirp", *_INSTALLATION}
_SPELLING = {
    name.lower(): name
    for name in (
        *_USED,
        *("registrationRequest", "registrationRequests", "registration", "conditionalRegistrationData"),
        *("grantRequest", "grantRequests", "grants", "operationParam", "fccId", "cbsdId"),
    )
}

Device = tuple[dict[str, Any], list[Any]]  # a registration and its grants


def read_cbrs(path: Path, text: str) -> SiteList:
    notes: list[str] = []
    devices = list(_devices(parse_json(path, text, _SPELLING), notes))
    if not devices:
        raise InputError(f"{path} holds no CBRS registration: nothing in it has an installationParam")
    unused: set[str] = set()
    records = []
    for number, (registration, grants) in enumerate(devices, 1):
        installation = registration.get("installationParam")
        installation = installation if isinstance(installation, dict) else {}
        unused.update(registration, installation, *(part for grant in grants for part in _parts(grant)))
        record = {name: installation.get(key) for key, name in _INSTALLATION.items()}
        record |= {"name": registration.get("cbsdSerialNumber"), "category": registration.get("cbsdCategory")}
        place = f"registration {number}"
        try:
            granted = [
                float(part["maxEirp"])
                for grant in grants
                for part in _parts(grant)
                if part.get("maxEirp") is not None
            ]
            if granted:
                cap = max(granted) + PER_MHZ_TO_PER_10_MHZ_DB
                record["eirp"] = cap if record["eirp"] is None else min(cap, float(record["eirp"]))
        except (TypeError, ValueError):
            raise InputError(f"{path}, {place}: maxEirp and eirpCapability must be numbers") from None
        records.append((place, record))
    if unused := unused - _USED - {"operationParam"}:
        notes.append(f"fields not used: {', '.join(sorted(unused))}")
    return collect(path, records, notes)


def _parts(grant: Any) -> list[dict[str, Any]]:
    return (
        [part for part in (grant, grant.get("operationParam")) if isinstance(part, dict)]
        if isinstance(grant, dict)
        else []
    )


def _listed(node: dict[str, Any], *keys: str) -> list[Any]:
    values = [node[key] for key in keys if node.get(key)]
    return [item for value in values for item in (value if isinstance(value, list) else [value])]


def _devices(node: Any, notes: list[str]) -> Iterator[Device]:
    """Every registration below `node`, whatever wraps it."""
    if isinstance(node, list):
        for item in node:
            yield from _devices(item, notes)
    elif not isinstance(node, dict):
        return
    elif "installationParam" in node or "cbsdSerialNumber" in node:
        yield node, _listed(node, "grants")
    elif isinstance(node.get("registration"), dict):
        yield node["registration"], _listed(node, "grants")
    else:
        own = ("registrationRequest", "registrationRequests", "conditionalRegistrationData")
        requests = _completed(_listed(node, *own[:2]), _listed(node, own[2]))
        grants = _listed(node, "grantRequest", "grantRequests")
        yield from zip(requests, _granted(requests, grants, notes), strict=True)
        for key, value in node.items():
            if key not in own and not key.startswith("grantRequest"):
                yield from _devices(value, notes)


def _completed(requests: list[Any], conditional: list[Any]) -> list[dict[str, Any]]:
    """Fill each request from the conditional data of the same device; data that none claims stand alone."""

    def identity(device: dict[str, Any]) -> tuple[str, str]:
        return str(device.get("fccId")), str(device.get("cbsdSerialNumber"))

    requests, conditional = (
        [item if isinstance(item, dict) else {} for item in items] for items in (requests, conditional)
    )
    waiting: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for data in conditional:
        waiting.setdefault(identity(data), []).append(data)
    devices = []
    for request in requests:
        data = waiting[identity(request)].pop(0) if waiting.get(identity(request)) else {}
        parts = [part.get("installationParam") for part in (data, request)]
        installation = {key: value for part in parts if isinstance(part, dict) for key, value in part.items()}
        devices.append(data | request | {"installationParam": installation})
    return devices + [data for left in waiting.values() for data in left]


def _granted(requests: list[dict[str, Any]], grants: list[Any], notes: list[str]) -> list[list[Any]]:
    """Each request's grants: by cbsdId where requests carry one, else by position in the two lists."""
    if requests and all("cbsdId" in request for request in requests):
        by_id: dict[str, list[Any]] = {}
        for grant in grants:
            by_id.setdefault(str(grant.get("cbsdId")) if isinstance(grant, dict) else "", []).append(grant)
        return [by_id.get(str(request["cbsdId"]), []) for request in requests]
    if len(grants) == len(requests):
        return [grant if isinstance(grant, list) else [grant] for grant in grants]
    if len(requests) == 1:
        return [grants]
    if grants:
        notes.append(
            f"{len(grants)} grants not used: they cannot be paired with {len(requests)} registrations"
        )
    return [[] for _ in requests]
