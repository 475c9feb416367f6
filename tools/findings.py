"""The findings that the docs quote from the scenarios `field`, `city`, `bay` and `privacy`."""

from pathlib import Path

import numpy as np
import pandas as pd

from pzbf.report.tables import markdown_table

LIMIT_DBM = -125  # at which the margin is stated
MARGIN = """\
At the same sum rate, {best.sum_rate:.0f} bit/s/Hz, steering with 4 × 4 panels puts **{best.margin:.1f} dB**
less on the worst place than the best beams that steer nothing. It serves {best.links_served:.0f} of the
{s.receivers} links, and that baseline {best.blind_links:.0f}. The level is the simulated 95th percentile over
{s.candidate_cells} whole cells in a city, on 3GPP's urban macro channels, with sectors tilted by
{s.downtilt_deg:g}°, element errors of {s.array_error_db:g} dB, and pointing errors of
{s.azimuth_error_deg:g}° and {s.tilt_error_deg:g}°.
The baseline does better with its 16 elements in one row; against that, the margin is {over_row:.1f} dB."""
MARGIN_HEADER = [
    "Sum rate (bit/s/Hz)",
    "`fast` (dBm)",
    "`blind` (dBm)",
    "Margin (dB)",
    "Links: `fast`, `blind`",
]


def field_margins(frame: pd.DataFrame) -> pd.DataFrame:
    """For each array and scatter: `fast` at the limit, and `blind` interpolated to the same mean sum rate."""
    columns = frame["antennas"] // frame["antenna_rows"]
    frame = frame.assign(
        array=[f"{r} × {c}" for r, c in zip(frame["antenna_rows"], columns, strict=True)],
        scatter=[
            "all round" if np.isnan(spread) else f"{spread:g}° fan" for spread in frame["scatter_spread_deg"]
        ],
    )
    found = {}
    for key, rows in frame.groupby(["array", "scatter"], sort=False):
        means = rows.groupby(["scheme", "threshold_dbm"])[
            ["sum_rate", "peak_interference_dbm", "links_served"]
        ].mean()
        fast, blind = means.loc["fast"].loc[LIMIT_DBM], means.loc["blind"]
        if not blind["sum_rate"].min() <= fast["sum_rate"] <= blind["sum_rate"].max():
            raise ValueError(f"blind's sweep does not span the rate of fast for {key}")
        level, links = (
            np.interp(fast["sum_rate"], blind["sum_rate"], blind[name])
            for name in ("peak_interference_dbm", "links_served")
        )
        found[key] = {
            **fast,
            "blind_dbm": level,
            "blind_links": links,
            "margin": level - fast["peak_interference_dbm"],
        }
    return pd.DataFrame(found).T


def margin_cells(row: pd.Series) -> list[str]:
    levels = "{sum_rate:,.0f} {peak_interference_dbm:.1f} {blind_dbm:.1f} **{margin:.1f}**".format(**row)
    return [*levels.split(), "{links_served:.0f}, {blind_links:.0f}".format(**row)]


def city(results: Path) -> dict[str, str]:
    frame, stress = (pd.read_parquet(results / f"city-{name}.parquet") for name in ("margin", "stress"))
    margins = field_margins(frame).droplevel(1)
    table = [[array, *margin_cells(row)] for array, row in margins.iterrows()]
    best, in_a_row = margins.loc["4 × 4"], frame[(frame["scheme"] == "blind") & (frame["antenna_rows"] == 1)]
    blind = in_a_row.groupby("threshold_dbm")[["sum_rate", "peak_interference_dbm"]].mean()
    over_row = np.interp(best["sum_rate"], *blind.to_numpy().T) - best["peak_interference_dbm"]
    excess = stress.groupby(["label", "antenna_rows"], sort=False)["stress_excess_db"].mean()
    lines = [
        f"- {label}: {by_rows.min():+.1f} to {by_rows.max():+.1f} dB"
        for label, by_rows in excess.groupby("label", sort=False)
    ]
    return {
        "city-margin": MARGIN.format(best=best, s=frame.iloc[0], over_row=over_row),
        "city-table": markdown_table([["Rows × columns", *MARGIN_HEADER], *table]),
        "city-stress": "\n".join(lines),
    }


def field(results: Path) -> dict[str, str]:
    frame, stress = (pd.read_parquet(results / f"field-{name}.parquet") for name in ("margin", "stress"))
    table = [[*key, *margin_cells(row)] for key, row in field_margins(frame).iterrows()]
    doubled = (
        stress[(stress["stress_db"] == 3) & (stress["stress"] == "all")]
        .groupby("scheme")["stress_excess_db"]
        .mean()
    )
    return {
        "field-table": markdown_table([["Rows × columns", "Scatter", *MARGIN_HEADER], *table]),
        "field-stress": (
            f"If every error has twice the power designed for, `fast` is {doubled['fast']:.1f} dB over the "
            f"limit, and `blind` {doubled['blind']:.1f} dB."
        ),
    }


def area(results: Path) -> dict[str, str]:
    lists = pd.read_parquet(results / "bay-map.parquet").set_index("scheme")
    price = (
        pd.read_parquet(results / "bay-price.parquet").query("area_scale == 1").groupby("scheme")["sum_rate"]
    )
    near, kept, rate = lists["devices_near"]["standard"], lists["devices_kept"], price.mean()
    return {
        "area-finding": (
            f"Of {near:,.0f} devices near a made-up bay, the standard's move list keeps "
            f"{kept['standard']:,.0f} on the air, and ours **{kept['fast']:,.0f}** under the same limit.\n"
            f"With no list, steering 4 × 4 arrays carries {rate['fast'] / rate['standard']:.1f} times the "
            f"standard's sum rate, and {rate['fast'] / rate['blind']:.1f} times that of power control alone."
        )
    }


def privacy(results: Path) -> dict[str, str]:
    cost, attack, belief = (
        pd.read_parquet(results / f"privacy-{name}.parquet") for name in ("cost", "attack", "belief")
    )
    hijacked = attack[attack["attacker"] == "hijack"].set_index(["mechanism", "observations"])
    team = attack[attack["attacker"] == "colluding"].set_index(["mechanism", "colluders"])
    bits, most, side = hijacked["attacker_bits"], attack["observations"].max(), attack["zone_side"].iloc[0]
    rows = [(name, hijacked.loc[name, 1], bits[name, most]) for name in ("centred", "shifted", "tiled")]
    best = belief[belief["mechanism"] == "optimal"].iloc[0]
    table = [
        [
            f"`{name}`",
            f"{row['sum_rate']:,.0f}",
            f"{row['attacker_error_km']:.2f}",
            f"{row['attacker_hit']:.0%}",
        ]
        + [f"{row['attacker_bits']:.2f}", f"{later:.2f}"]
        for name, row, later in (*rows, ("optimal", best, best["attacker_bits"]))
    ]
    header = [
        "Mechanism",
        "Sum rate (bit/s/Hz)",
        "Error (km)",
        "Hit",
        "Bits",
        f"Bits after {most} observations",
    ]
    rates = cost[cost["mechanism"] == "tiled"].set_index("zone_side")["sum_rate"]
    return {
        "privacy-finding": (
            f"A zone of {side} × {side} cells is nominally {2 * np.log2(side):.1f} bits. Centred on the "
            f"radar, it leaves an attacker **{bits['centred', 1]:.1f} bits** of doubt; drawn anew {most} "
            f"times, {bits['shifted', most]:.2f}.\nFixed tiles keep {bits['tiled', most]:.1f} bits, for "
            f"{1 - rates[side] / rates[1]:.0%} less sum rate than protecting one cell."
        ),
        "privacy-table": markdown_table([header, *table]),
        "privacy-colluders": (
            "Against `tiled`, one colluder reaches "
            + ", and three ".join(
                f"{team['attacker_hit']['tiled', count] / hijacked['attacker_hit']['tiled', 1]:.0%}"
                for count in (1, 3)
            )
            + " of the hijacker's chance of a hit."
        ),
    }
