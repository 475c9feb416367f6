"""Finding the devices in CBRS JSON, whatever wraps them, and pairing each with its grants."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pzbf.formats.sites.cbrs_vendors import SIGNED, is_portal_device, portal_grants, portal_registration

_OTHER_IDS = ("esc_sensor/", "incumbent/", "zone/")  # the prefixes of a dump's records that are not CBSDs
_OTHER_KEYS = ("escsensor", "esc_sensor", "incumbent", "fssrecord", "deploymentparam")
_REQUESTS = ("registrationRequest", "registrationRequests")
_GRANTS = ("grantRequest", "grantRequests")
_CONDITIONAL = "conditionalRegistrationData"


class Device(NamedTuple):
    registration: dict[str, Any]
    grants: list[Any] | None  # None if the file does not say
    transmits: bool = True  # a sensor or an incumbent has an installationParam too


def devices(node: Any, notes: list[str], other: bool = False) -> Iterator[Device]:
    """Yield every installation below `node`, in the file's order.

    `other` is True inside a record that is not a transmitter (CBSD), such as a sensor's or an incumbent's.
    """
    if isinstance(node, list):
        for item in node:
            yield from devices(item, notes, other)
    if not isinstance(node, dict):
        return
    other = other or str(node.get("id")).lower().startswith(_OTHER_IDS) or "protectionLevel" in node
    own = None if node.get("grants") is None else _listed(node, "grants")
    if "installationParam" in node or "cbsdSerialNumber" in node or SIGNED in node:
        # A record with a transmitter's fields always counts as one, since skipping it could harm the radar.
        yield Device(
            node, own, not other or bool({"cbsdCategory", "cbsdSerialNumber", "grants"} & node.keys())
        )
    elif isinstance(node.get("registration"), dict):
        yield Device(node["registration"], own)
    elif is_portal_device(node):
        yield Device(portal_registration(node), portal_grants(node))
    else:
        if node.get("nextPageToken") and "devices" in node:
            notes.append(
                "warning: it has a nextPageToken; unless the later pages follow, devices are missing"
            )
        requests = _completed(_listed(node, *_REQUESTS), _listed(node, _CONDITIONAL))
        for request, grants in zip(requests, _paired(requests, _listed(node, *_GRANTS), notes), strict=True):
            yield Device(request, [grant for grant in grants + _listed(request, "grants") if grant] or None)
        for key, value in node.items():
            if key not in (*_REQUESTS, _CONDITIONAL) and not key.startswith(_GRANTS):
                yield from devices(value, notes, other or key.lower().startswith(_OTHER_KEYS))


def _listed(node: dict[str, Any], *keys: str) -> list[Any]:
    return [item for key in keys if node.get(key) for item in _as_list(node[key])]


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _completed(requests: list[Any], conditional: list[Any]) -> list[dict[str, Any]]:
    """Complete each registration from the conditional data of the same device.

    Conditional data that belongs to no registration counts as a device itself.
    """

    def identity(device: dict[str, Any]) -> tuple[str, str]:
        return str(device.get("fccId")), str(device.get("cbsdSerialNumber"))

    requests, conditional = (
        [item if isinstance(item, dict) else {} for item in items] for items in (requests, conditional)
    )
    waiting: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for data in conditional:
        waiting.setdefault(identity(data), []).append(data)
    completed = []
    for request in requests:
        data = waiting[identity(request)].pop(0) if waiting.get(identity(request)) else {}
        parts = [part.get("installationParam") for part in (data, request)]
        installation = {key: value for part in parts if isinstance(part, dict) for key, value in part.items()}
        completed.append(data | request | {"installationParam": installation})
    return completed + [data for left in waiting.values() for data in left]


def _id(item: Any) -> str:
    return str(item["cbsdId"]) if isinstance(item, dict) and item.get("cbsdId") not in (None, "") else ""


def _paired(requests: list[dict[str, Any]], entries: list[Any], notes: list[str]) -> list[list[Any]]:
    """Each request's grants: by cbsdId, or else by position in the two lists if no id speaks against it."""
    lists = [_as_list(entry) for entry in entries]
    ids, named = [_id(request) for request in requests], [{*map(_id, grants)} - {""} for grants in lists]
    if len(requests) == 1 and not (ids[0] and any(named)):
        return [[grant for grants in lists for grant in grants]]
    repeated = _repeated(name for names in named for name in names)
    if len(lists) == len(requests) and not repeated:
        owned = set(ids)
        if all(names <= {own} if own else not names & owned for own, names in zip(ids, named, strict=True)):
            return lists
    return _by_id(ids, [grant for grants in lists for grant in grants], repeated, notes)


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if name and count > 1]


def _by_id(ids: list[str], grants: list[Any], repeated: list[str], notes: list[str]) -> list[list[Any]]:
    by_id: dict[str, list[Any]] = {}
    for grant in grants:
        by_id.setdefault(_id(grant), []).append(grant)
    if twice := [name for name in _repeated(ids) if name in by_id]:
        notes.append(
            f"warning: cbsdId {twice[0]!r} is ambiguous; each registration that has it gets all its grants"
        )
    claimed = set(ids) - {""}
    if left := sum(len(own) for name, own in by_id.items() if name not in claimed):
        unclaimed = [name for name in repeated if name not in claimed]
        cause = f"cbsdId {unclaimed[0]!r} repeats among them" if unclaimed else "their order does not match"
        notes.append(
            f"warning: {left:,} grants not used: it is ambiguous which of {len(ids):,} "
            f"registrations they belong to, as {cause}; give each registration its cbsdId"
        )
    return [by_id.get(name, []) if name else [] for name in ids]
