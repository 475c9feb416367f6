"""The tables and sentences that the manual quotes from the results of the packaged scenarios.

Each function reads result files from the folder `results`, and returns Markdown by the name of the generated
block that it fills. update_docs.py writes the blocks into the pages.
"""

from pathlib import Path

import pandas as pd

from pzbf.report.findings import at_measured_level, fairness_means, field_margins
from pzbf.report.text_tables import markdown_table

MARGIN_HEADER = [
    "Sum rate (bit/s/Hz)",
    "Interference with steering (dBm)",
    "Interference with power control (dBm)",
    "Margin (dB)",
    "Links served by steering, by power control",
]


def margin_cells(row: pd.Series) -> list[str]:
    """The cells under `MARGIN_HEADER` for one panel, from its row of `field_margins`."""
    levels = "{sum_rate:,.0f} {peak_interference_dbm:.1f} {blind_dbm:.1f} **{margin:.1f}**".format(**row)
    return [*levels.split(), "{links_served:.0f}, {blind_links:.0f}".format(**row)]


def city(results: Path) -> dict[str, str]:
    frame, stress = (pd.read_parquet(results / f"city-{name}.parquet") for name in ("margin", "stress"))
    margins = field_margins(frame).droplevel(1)
    table = [[array, *margin_cells(row)] for array, row in margins.iterrows()]
    excess = stress.groupby(["label", "antenna_rows"], sort=False)["stress_excess_db"].mean()
    purposes = {
        "Designed for open ground": "open ground",
        "For scatter in a 10° fan": "scatter in a 10° fan",
        "For a city": "a city",
    }
    lines = [
        f"- Designs that were made for {purposes[label]} end between {by_rows.min():+.1f} and "
        f"{by_rows.max():+.1f} dB relative to the limit, depending on the panel's shape."
        for label, by_rows in excess.groupby("label", sort=False)
    ]
    return {
        "city-table": markdown_table([["Rows × columns", *MARGIN_HEADER], *table]),
        "city-stress": "\n".join(lines),
    }


def radios(results: Path) -> dict[str, str]:
    kinds = at_measured_level(pd.read_parquet(results / "radios.parquet"))
    form = "{sum_rate:.0f} {links_served:.0f} {threshold_dbm:.1f}"
    table = [[label, *form.format(**row).split()] for label, row in kinds.iterrows()]
    header = ["Radio", "Sum rate (bit/s/Hz)", "Links served", "Limit set for the grants (dBm)"]
    margins = field_margins(pd.read_parquet(results / "city-subarrays.parquet")).droplevel(1)
    panels = [[ports, *margin_cells(row)] for ports, row in margins.iterrows()]
    return {
        "radios-table": markdown_table([header, *table]),
        "subarrays-table": markdown_table([["Ports", *MARGIN_HEADER], *panels]),
    }


def fairness(results: Path) -> dict[str, str]:
    frame = pd.read_parquet(results / "city-fairness.parquet")
    means, names = fairness_means(frame), {"fast": "Steering", "blind": "Power control"}
    form = "{sum_rate:,.0f} {links_served:.0f} {rate_p5:.2f} {least_rate:.2f} {jain_index:.2f}"
    table = [
        [f"`{objective}`", names[scheme], *form.format(**row).split(), f"{row['peak_interference_dbm']:.1f}"]
        for (scheme, objective), row in means.iterrows()
    ]
    header = [
        "Objective",
        "Design",
        "Sum rate",
        "Links served",
        "5th percentile",
        "Least rate",
        "Jain's index",
    ]
    cost = {key: 1 - rate / means["sum_rate"][key[0], "sum-rate"] for key, rate in means["sum_rate"].items()}

    def steering_gain(objective: str, column: str) -> str:
        """Steering's mean `column` over power control's, and the range of that ratio in single draws."""
        draws = frame[frame["objective"] == objective].pivot(index="draw", columns="scheme", values=column)
        each = draws["fast"] / draws["blind"]
        mean = draws["fast"].mean() / draws["blind"].mean()
        return f"{mean:.1f} ({each.min():.1f} to {each.max():.1f} in single draws)"

    return {
        "fairness-table": markdown_table([[*header, "Interference (dBm)"], *table]),
        "fairness-cost": (
            f"With steering, the objective `fair` gives up {cost['fast', 'fair']:.0%} of the largest sum "
            f"rate, and `max-min` gives up {cost['fast', 'max-min']:.0%}. With power control alone, `fair` "
            f"gives up {cost['blind', 'fair']:.0%} and `max-min` gives up {cost['blind', 'max-min']:.0%}."
        ),
        "fairness-edge": (
            "Under the objective `fair`, steering beats power control by a factor of "
            f"{steering_gain('fair', 'rate_p5')} in the 5th percentile of the rates, and by a factor of "
            f"{steering_gain('fair', 'sum_rate')} in the sum rate. Under the objective `max-min`, steering "
            f"beats power control by a factor of {steering_gain('max-min', 'least_rate')} in the lowest rate."
        ),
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
            "If every error has twice the power that the design allowed for, steering (`fast`) ends "
            f"{doubled['fast']:.1f} dB over the interference limit, and power control (`blind`) ends "
            f"{doubled['blind']:.1f} dB over it."
        ),
    }


def privacy(results: Path) -> dict[str, str]:
    cost, attack, belief = (
        pd.read_parquet(results / f"privacy-{name}.parquet") for name in ("cost", "attack", "belief")
    )
    hijacked = attack[attack["attacker"] == "hijack"].set_index(["mechanism", "observations"])
    team = attack[attack["attacker"] == "colluding"].set_index(["mechanism", "colluders"])
    bits, most = hijacked["attacker_bits"], attack["observations"].max()
    rows = [(name, hijacked.loc[name, 1], bits[name, most]) for name in ("centred", "shifted", "tiled")]
    best = belief[belief["mechanism"] == "optimal"].iloc[0]
    capped = cost[cost["max_hit"].notna() & (cost["min_sum_rate"] == best["min_sum_rate"])].iloc[0]
    rows += [
        (name, row, row["attacker_bits"]) for name, row in (("optimal", best), ("optimal`, `max_hit", capped))
    ]
    table = [
        [
            f"`{name}`",
            f"{row['sum_rate']:,.0f}",
            f"{row['attacker_error_km']:.2f}",
            f"{row['attacker_hit']:.0%}",
        ]
        + [f"{row['attacker_bits']:.2f}", f"{later:.2f}"]
        for name, row, later in rows
    ]
    header = [
        "Mechanism",
        "Sum rate (bit/s/Hz)",
        "Attacker's mean error (km)",
        "Chance that the attacker names the right cell",
        "Attacker's uncertainty (bits)",
        f"Uncertainty after {most} observations (bits)",
    ]
    one, three = (
        team["attacker_hit"]["tiled", count] / hijacked["attacker_hit"]["tiled", 1] for count in (1, 3)
    )
    return {
        "privacy-table": markdown_table([header, *table]),
        "privacy-colluders": (
            f"Against the mechanism `tiled`, a single colluding transmitter already has {one:.0%} of the "
            f"hijacker's chance of naming the radar's cell, and three colluders have {three:.0%} of it."
        ),
    }
