"""Every setting, declared once."""

import math
import re
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

from pzbf.core import limits
from pzbf.core.errors import InputError, shown, suggestion
from pzbf.core.typed import tidy
from pzbf.settings.declare import Spec, setting
from pzbf.solvers.contract import Options
from pzbf.solvers.schemes import SCHEMES

FITTED_EXTRA_LOSS_DB = 29.4  # puts MRC's cutoff at 120 links on the paper's -104 dBm


@dataclass(frozen=True, init=False, repr=False)
class Scenario:
    """One point of an experiment. Give settings by keyword; `pzbf settings` lists them."""

    problem: str = setting("word", "rate", "What to design.", choices=("rate", "zone", "two-step", "joint"))
    scheme: str = setting("text", "fast", "fast, paper, mrc, zf, a registered name, or module:function.")
    seed: int = setting("int", 0, "Seeds placement, fading and random facing.", "", 0, 2**32 - 1)
    draws: int = setting("int", 1, "Draws of placement and fading; one row each.", "", 1, limits.ROWS)

    transmitters: int = setting("int", 12, "Transmitters on the ring.", "", 1, limits.SITES)
    receivers: int = setting("int", 108, "Receivers, shared evenly round the ring.", "", 1, 10**7)
    coverage_radius_m: float = setting(
        "float", 150.0, "Farthest receiver from its transmitter.", "m", 10, 1e5
    )
    noise_dbm: float = setting("float", -94.0, "Noise at each receiver.", "dBm", -300, 100)
    path_loss_exponent: float = setting("float", 3.6, "Of the downlink.", "", 1, 8)
    frequency_mhz: float = setting("float", 3625.0, "Carrier frequency.", "MHz", 20, 1e5)
    budget_dbm: float = setting(
        "float", 50.0, "Power of one transmitter, over all its links.", "dBm", -150, 200
    )
    link_min_dbm: float = setting("float", 26.0, "Least power grant in Step 1.", "dBm", -150, 200)
    link_max_dbm: float = setting("float", 50.0, "Most power of one link.", "dBm", -150, 200)
    min_rate: float = setting("float", 1.0, "Least rate of a served link.", "bit/s/Hz", 0, 60)
    max_excluded: int | None = setting(
        "int",
        None,
        "Most links that may go unserved (N_re). Unset: any number for rate, else 0.",
        "",
        0,
        10**9,
    )

    antennas: int = setting("int", 16, "Elements of each uniform linear array.", "", 1, 1024)
    antenna_spacing: float = setting("float", 0.5, "Between elements.", "wavelengths", 0.5, 10)
    antenna_efficiency: float = setting("float", 1.0, "Scales the gain toward the zone.", "", 0.001, 1)
    array_facing: str = setting(
        "word", "zone", "Broadside of arrays that have no azimuth.", choices=("zone", "endfire", "random")
    )
    array_error_db: float | None = setting(
        "float", None, "Variance of each element's gain and phase error. Unset: ideal.", "dB", -200, 0
    )
    gain_ratio: float = setting("float", 0.5, "Share of the peak gain that Step 1 charges.", "", 1e-6, 1)

    ez_radius_km: float = setting("float", 20.0, "Radius of the exclusion zone (EZ).", "km", 0.01, 2000)
    candidate_cells: int = setting(
        "int", 121, "Cells of the square grid; a square number.", "", 1, limits.CELLS
    )
    cell_size_km: float = setting("float", 1.0, "Side of a cell.", "km", 0.001, 500)
    threshold_dbm: float = setting("float", -114.0, "Interference limit in the zone.", "dBm", -300, 100)
    pu_thresholds_dbm: tuple[float, ...] | None = setting(
        "floats", None, "Limits of several radars; the lowest becomes threshold_dbm.", "dBm", -300, 100
    )
    protect: str = setting(
        "word", "centres", "Where in a cell the limit holds.", choices=("centres", "cells")
    )
    insertion_loss_db: float = setting("float", 4.0, "Toward the zone, both ends together.", "dB", 0, 100)
    extra_loss_db: float = setting(
        "float", FITTED_EXTRA_LOSS_DB, "Further loss toward the zone; 0 by default with itm.", "dB", -100, 200
    )

    reliability: float = setting(
        "float", 0.95, "joint: share of design draws that must meet the target.", "", 0.01, 1
    )
    design_draws: int = setting("int", 20, "joint: draws that choose the zone.", "", 1, 10_000)
    min_sum_rate: float = setting("float", 0.0, "joint: sum rate that a draw must reach.", "bit/s/Hz", 0, 1e9)

    sites: str | None = setting("text", None, "CSV or CBRS JSON, plain or zipped, in place of the ring.")
    centre: tuple[float, ...] | None = setting(
        "floats", None, "[latitude, longitude] of the EZ. Unset: the middle of the area.", "degrees"
    )
    neighbourhood_km: float | None = setting(
        "float", None, "Keep sites this near the centre.", "km", 0.01, 20_000
    )
    site_category: str = setting(
        "word", "both", "Keep sites of this CBRS category.", choices=("A", "B", "both")
    )
    receivers_per_site: int = setting("int", 9, "For sites that give no number of their own.", "", 1, 10_000)
    area: str | None = setting("text", None, "GeoJSON or KML polygon that gives the candidate cells.")
    area_name: str | None = setting("text", None, "Which polygon, if the file has several.")
    propagation: str = setting("word", "free-space", "Model toward the zone.", choices=("free-space", "itm"))
    terrain_roughness_m: float = setting("float", 90.0, "itm: terrain irregularity, delta h.", "m", 0, 1000)
    pu_height_m: float = setting("float", 50.0, "itm: the radar's antenna above ground.", "m", 0.5, 3000)
    site_height_m: float = setting(
        "float", 25.0, "itm: for sites with no height above ground.", "m", 0.5, 3000
    )
    time_quantile: float = setting(
        "float",
        0.5,
        "itm: share of time that the loss is less than modelled; lower protects more.",
        "",
        0.001,
        0.999,
    )

    max_iterations: int = setting("int", Options.max_iterations, "paper: cap on iterations.", "", 1, 10_000)
    tolerance: float = setting(
        "float", Options.tolerance, "paper: relative gain at which to stop.", "", 0, 0.5
    )
    max_nodes: int = setting("int", 3000, "Exact zone: cap on branch-and-bound nodes.", "", 1, 10**9)
    compute_bound: bool = setting("bool", False, "Fill the rate_bound column.")
    keep_beams: bool = setting("bool", False, "Fill the beams column.")

    def __init__(self, **settings: Any) -> None:
        given = {}
        for key, value in settings.items():
            name = setting_name(key)
            given[name] = read_setting(name, value)
        vars(self).update(vars(Scenario.from_checked(given)))

    @classmethod
    def from_checked(cls, given: dict[str, Any]) -> "Scenario":
        """Build from values that `read_setting` has passed, applying the rules that span settings."""
        values = DEFAULTS | _implied(given) | given
        values["threshold_dbm"] = min([values["threshold_dbm"], *(values["pu_thresholds_dbm"] or ())])
        if values["max_excluded"] is None and values["problem"] != "rate":
            values["max_excluded"] = 0
        scenario = object.__new__(cls)
        vars(scenario).update(values)
        scenario._check()
        return scenario

    def _check(self) -> None:
        if self.link_min_dbm > self.link_max_dbm and self.problem in ("zone", "two-step"):
            raise InputError(
                f"link_min_dbm, {self.link_min_dbm:g}, is above link_max_dbm, {self.link_max_dbm:g}"
            )
        if self.propagation == "itm" and self.frequency_mhz > 20_000:
            raise InputError("frequency_mhz is over 20000, the limit of propagation: itm")
        if self.area_name and not self.area:
            raise InputError("area_name needs area, the file that holds the polygon")
        if self.sites and not self.centre and not self.area:
            raise InputError("sites needs centre: [latitude, longitude], or an area")
        if self.area:
            return
        side = math.isqrt(self.candidate_cells)
        if side**2 != self.candidate_cells:
            raise InputError(
                f"candidate_cells, {self.candidate_cells}, is not a square; "
                f"try {side**2} or {(side + 1) ** 2}"
            )
        reach = side * self.cell_size_km / math.sqrt(2)
        if reach > self.ez_radius_km:
            raise InputError(
                f"the grid of candidate_cells reaches {reach:.3g} km from the centre, outside the EZ; "
                f"lower candidate_cells or cell_size_km, or raise ez_radius_km from {self.ez_radius_km:g}"
            )

    def given(self) -> dict[str, Any]:
        """The settings that would not take these values if they were left out."""
        implied = DEFAULTS | _implied(vars(self))
        return {name: value for name, value in vars(self).items() if value != implied[name]}

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in self.given().items())})"


SETTINGS: dict[str, Spec] = {item.name: item.metadata["spec"] for item in fields(Scenario)}
DEFAULTS: dict[str, Any] = {name: spec.default for name, spec in SETTINGS.items()}


def _implied(given: dict[str, Any]) -> dict[str, Any]:
    """The defaults that depend on other settings."""
    implied: dict[str, Any] = {}
    if given.get("pu_thresholds_dbm"):
        implied["threshold_dbm"] = min(given["pu_thresholds_dbm"])
    if given.get("propagation") == "itm":
        implied["extra_loss_db"] = 0.0
    if given.get("problem", "rate") != "rate":
        implied["max_excluded"] = 0
    return implied


def plain_name(key: object) -> str:
    """A typed name in lower case, with underscores between its words."""
    return re.sub(r"[\s-]+", "_", tidy(str(key)).lower())


@lru_cache(maxsize=1024)
def setting_name(key: str) -> str:
    """The setting that a typed key names."""
    name = plain_name(key).replace("center", "centre").replace("neighborhood", "neighbourhood")
    if name not in SETTINGS:
        raise InputError(
            f"unknown setting {shown(key)}; {suggestion(name, SETTINGS)} ('pzbf settings' lists them)"
        )
    return name


def read_setting(name: str, value: Any) -> Any:
    """Check one setting's value, given as Python or as typed text."""
    if name == "scheme" and callable(value):
        raise InputError("scheme must be a name here; write your own function as 'module:function'")
    result = SETTINGS[name].read(name, value)
    if name == "scheme" and result.lower() in SCHEMES:
        return result.lower()
    if name == "centre" and result is not None:
        if len(result) != 2:
            raise InputError(f"centre must be [latitude, longitude], not {len(result)} numbers")
        if not (abs(result[0]) <= 90 and -180 <= result[1] <= 360):
            raise InputError(
                f"centre {list(result)} is not on the Earth; is it swapped? Write [latitude, longitude]"
            )
    return result
