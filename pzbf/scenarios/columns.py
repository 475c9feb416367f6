"""The columns of a result file, besides the settings."""

from typing import NamedTuple

from pzbf.scenarios.scenario import SETTINGS


class Column(NamedTuple):
    kind: str  # as in a setting's declaration, or "bools"
    meaning: str
    label: str = ""  # on a figure's axis


IDENTITY = {
    "experiment": Column("text", "The experiment's name."),
    "label": Column("text", "The case's label."),
    "case": Column("int", "The case's position in the file, from 0."),
    "draw": Column("int", "The draw's number, from 0.", "Draw"),
    "key": Column("text", "Digest of the settings, inputs, code and draw; rows are reused by it."),
    "geography": Column("text", "With sites or an area: the entry of the file's metadata that holds them."),
    "sites_off_air": Column(
        "int", "Sites left out because they stand in the EZ or the area.", "Sites off the air"
    ),
}
OUTCOME = {
    "status": Column("text", "ok; infeasible (an outage too); or failed."),
    "message": Column("text", "Why, or a remark from the solver."),
    "breaks_limit": Column("bool", "The scheme's beams break a limit; the status is then failed."),
    "sum_rate": Column("float", "In bit/s/Hz; 0 in an outage, null for problem zone.", "Sum rate (bit/s/Hz)"),
    "rate_bound": Column("float", "With compute_bound: no scheme can pass it.", "Upper bound (bit/s/Hz)"),
    "links_served": Column("int", "Links that get power.", "Links served"),
    "zone_cells": Column("int", "Cells in the zone; 0 is an outage.", "Cells in the zone"),
    "zone_cells_bound": Column(
        "int", "Step 1, where proven: no choice of links gives more.", "Bound on cells"
    ),
    "privacy_bits": Column("float", "log2 of zone_cells; 0 in an outage.", "Privacy (bits)"),
    "zone_area_km2": Column("float", "The zone's area.", "Zone area (km²)"),
    "peak_interference_dbm": Column(
        "float",
        "The worst protected place, from the beams (Step 1: from the grants).",
        "Peak interference (dBm)",
    ),
    "peak_in_cells_dbm": Column(
        "float", "The worst place anywhere in the zone's cells.", "Peak inside cells (dBm)"
    ),
    "service_met": Column("bool", "joint: this draw meets the service target.", "Share of draws on target"),
    "iterations": Column("int", "The beamformer's iterations.", "Iterations"),
    "seconds": Column(
        "float", "Time to solve, with an equal share of the time to design the zone.", "Time (s)"
    ),
    "history": Column("floats", "The beamformer's objective at the start and after each iteration."),
    "zone_mask": Column("bools", "Each candidate cell, row by row from the south-west."),
    "link_power_w": Column("floats", "Each link's power (Step 1: its grant), transmitter by transmitter."),
    "link_rate": Column("floats", "Each link's rate."),
    "beams": Column("floats", "With keep_beams: links by antennas, real and imaginary parts in turn."),
}
PER_POINT = {
    "service_share": Column(
        "float", "joint: share of the point's draws that meet the target.", "Share on target"
    ),
    "service_share_low": Column("float", "Lower end of its 95% Wilson interval."),
    "service_share_high": Column("float", "Upper end of that interval."),
}
RESULTS = IDENTITY | OUTCOME | PER_POINT
KINDS: dict[str, str] = {name: spec.kind for name, spec in SETTINGS.items()}
KINDS |= {name: column.kind for name, column in RESULTS.items()}
