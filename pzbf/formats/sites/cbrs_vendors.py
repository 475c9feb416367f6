"""Records that hold a CBRS registration in another form: signed by an installer, or from Google's portal."""

import base64
import re
from pathlib import Path
from typing import Any

from pzbf.formats.text import parse_json

SIGNED = "cpiSignatureData"
_CONFIGS = ("preloadedConfig", "activeConfig")  # where both give a field, activeConfig wins
_ENDED = ("TERMINATED", "EXPIRED")  # a suspended grant can resume, so it still counts


def signed_installation(signature: Any, spelling: dict[str, str]) -> dict[str, Any]:
    """The installationParam in a registration's cpiSignatureData. The signature itself is not checked."""
    encoded = _get(signature, "encodedCpiSignedData")
    try:
        text = base64.urlsafe_b64decode("".join(str(encoded).split()) + "==").decode()
        installation = parse_json(Path(SIGNED), text, spelling)["installationParam"]
    except (ValueError, KeyError, TypeError):
        installation = None
    if not isinstance(installation, dict):
        raise ValueError("its encodedCpiSignedData is not Base64 of JSON with an installationParam")
    return installation


def is_portal_device(node: dict[str, Any]) -> bool:
    """Whether this is a Device of Google's SAS Portal API."""
    named = re.fullmatch(r"\w+/.+/devices/[^/]+", str(node.get("name"))) and "fccId" in node
    return bool(named) or any(_get(node, name) is not None for name in _CONFIGS)


def portal_registration(device: dict[str, Any]) -> dict[str, Any]:
    """The device's fields, under the standard's names."""
    configs = [_get(device, name) for name in _CONFIGS]
    installation: dict[str, Any] = {}
    category = None
    for config in configs:
        if isinstance(given := _get(config, "installationParams"), dict):
            given = {_camel(key): value for key, value in given.items()}
            given["heightType"] = _choice(given.get("heightType"), "HEIGHT_TYPE_")
            installation |= {key: value for key, value in given.items() if value is not None}
        category = _choice(_get(config, "category"), "DEVICE_CATEGORY_") or category
    name = _get(device, "serialNumber") or _get(device, "displayName")
    return {"cbsdSerialNumber": name, "cbsdCategory": category, "installationParam": installation}


def portal_grants(device: dict[str, Any]) -> list[Any] | None:
    """The device's grants, as the standard writes them. None if it lists none and may yet transmit."""
    if not (grants := device.get("grants")):
        return [] if device.get("state") == "DEREGISTERED" else None
    return [_portal_grant(grant) for grant in (grants if isinstance(grants, list) else [grants])]


def _portal_grant(grant: Any) -> dict[str, Any]:
    span = _get(grant, "frequencyRange")
    edges = {edge: _get(span, f"{edge}Mhz") for edge in ("lowFrequency", "highFrequency")}
    return {
        "maxEirp": _get(grant, "maxEirp"),
        "operationFrequencyRange": edges if span else None,
        "terminated": _choice(_get(grant, "state"), "GRANT_STATE_") in _ENDED,
    }


def _choice(value: Any, prefix: str) -> str | None:
    """An enumeration's value without its prefix; None if it is unspecified."""
    word = str(value or "").upper().removeprefix(prefix)
    return None if word in ("", "UNSPECIFIED") else word


def _camel(key: str) -> str:
    return re.sub("_([a-z])", lambda match: match[1].upper(), key)


def _get(node: Any, name: str) -> Any:
    """The value of a field, whether its name is in any letter case or in snake case."""
    fields = node.items() if isinstance(node, dict) else ()
    return next((value for key, value in fields if key.replace("_", "").lower() == name.lower()), None)
