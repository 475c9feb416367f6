"""What some packaged experiments show, in a few plain sentences each. Every number is read from the rows."""

from collections.abc import Callable

import numpy as np
import pandas as pd

LIMIT_DBM = -125  # at which a margin is stated
RADIOS_DBM = -130  # the measured interference at which kinds of radio are compared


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


def city(frame: pd.DataFrame) -> str:
    best, in_a_row = (
        field_margins(frame).droplevel(1).loc["4 × 4"],
        frame.query("scheme == 'blind' and antenna_rows == 1"),
    )
    blind = in_a_row.groupby("threshold_dbm")[["sum_rate", "peak_interference_dbm"]].mean()
    over_row = np.interp(best["sum_rate"], *blind.to_numpy().T) - best["peak_interference_dbm"]
    return (
        "In a simulated city, 4 × 4 panels that steer around the privacy zone put "
        f"**{best['margin']:.1f} dB** less interference on it than the same panels do with power control "
        "alone, at the same throughput. "
        f"Steering serves {best['links_served']:.0f} of the {frame['receivers'].iloc[0]} receivers, and "
        f"power control serves {best['blind_links']:.0f}. Power control does best with its 16 elements in "
        f"one row, and against that baseline the steered 4 × 4 panels cause {over_row:.1f} dB less "
        "interference."
    )


def subarrays(frame: pd.DataFrame) -> str:
    margins = field_margins(frame).droplevel(1)
    larger, same = margins.loc["4 × 4"], margins.loc["2 × 4"]
    return (
        "On commercial panels, each port drives a fixed column of elements. With 4 × 4 ports of three "
        f"elements each, steering causes **{larger['margin']:.1f} dB** less interference than power control "
        "at the same throughput. With 4 × 4 elements wired in pairs to only 8 ports, steering causes "
        f"{same['margin']:.1f} dB less."
    )


def at_measured_level(frame: pd.DataFrame) -> pd.DataFrame:
    """For each case, the means over the draws, interpolated to a measured interference of `RADIOS_DBM`."""
    found = {}
    for label, rows in frame.groupby("label", sort=False):
        means = _by_limit(rows)
        level = means["peak_interference_dbm"]
        if not level.min() <= RADIOS_DBM <= level.max():
            raise ValueError(f"the sweep of {label} does not span {RADIOS_DBM} dBm")
        found[label] = {name: np.interp(RADIOS_DBM, level, means[name]) for name in means}
    return pd.DataFrame(found).T


def _by_limit(rows: pd.DataFrame) -> pd.DataFrame:
    columns = ["sum_rate", "links_served", "peak_interference_dbm"]
    return rows.groupby("threshold_dbm", as_index=False)[columns].mean()


def radios(frame: pd.DataFrame) -> str:
    cases, whole = at_measured_level(frame), _by_limit(frame[frame["label"] == "Whole codebook"])
    free, restricted = cases.loc["Free weights"], cases.loc["Restricted codebook"]
    share = restricted["sum_rate"] / free["sum_rate"]
    if not whole["sum_rate"].min() <= restricted["sum_rate"] <= whole["sum_rate"].max():
        raise ValueError("the sweep of the whole codebook does not span the rate of the restricted one")
    measured, limit = (
        np.interp(restricted["sum_rate"], whole["sum_rate"], whole[name]) - restricted[name]
        for name in ("peak_interference_dbm", "threshold_dbm")
    )
    return (
        "In a simulated city, 4 × 4 panels that pick their beams from 3GPP's codebook put "
        f"**{measured:.1f} dB** less interference on the privacy zone when pzbf's bitmap forbids some beams "
        "than when all beams are allowed, at the same throughput. The bitmap also lets the network carry "
        f"that throughput under an interference limit that is {limit:.1f} dB lower. A codebook has a cost: "
        f"with the bitmap, the network carries {share:.0%} of the throughput of panels with freely chosen "
        f"weights, and serves {restricted['links_served']:.0f} receivers at a time where those panels serve "
        f"{free['links_served']:.0f}."
    )


def fairness_means(frame: pd.DataFrame) -> pd.DataFrame:
    """For each scheme and objective, the means over the draws."""
    columns = ["sum_rate", "links_served", "least_rate", "rate_p5", "jain_index", "peak_interference_dbm"]
    return frame.groupby(["scheme", "objective"], sort=False)[columns].mean()


def fairness(frame: pd.DataFrame) -> str:
    means = fairness_means(frame)
    plain, fair, blind = (
        means.loc[key] for key in (("fast", "sum-rate"), ("fast", "fair"), ("blind", "fair"))
    )
    cost, gain = 1 - fair["sum_rate"] / plain["sum_rate"], fair["rate_p5"] / blind["rate_p5"]
    return (
        "When their beams are designed for proportional fairness, steered 4 × 4 panels in a simulated city "
        f"serve {fair['links_served']:.0f} of {frame['receivers'].iloc[0]} receivers, and carry {cost:.0%} "
        "less throughput than when they maximise the sum rate. With fair beams and the same interference "
        "limit, steering gives the cell edge (the 5th percentile of the rates) "
        f"**{gain:.1f} times** the rate that power control alone does: "
        f"{fair['rate_p5']:.2f} against {blind['rate_p5']:.2f} bit/s/Hz."
    )


def steering(frame: pd.DataFrame) -> str:
    """Steering under grants, beside the better kind of power control."""
    cases = frame.groupby(["scheme", "coordination"])[["sum_rate", "links_served"]].mean()
    fast, blind = cases.loc["fast"].loc["grants"], cases.loc["blind"].sort_values("sum_rate").iloc[-1]
    standard = cases.loc["standard"].iloc[0]
    return (
        "With the whole of a made-up bay protected, sites that each steer within a cap from the spectrum "
        f"database carry **{fast['sum_rate'] / blind['sum_rate']:.2f} times** the throughput of power "
        f"control alone. Those sites carry {fast['sum_rate'] / standard['sum_rate']:.1f} times the "
        "throughput that remains under the standard's move list, which takes devices off the channel. "
        f"Steering serves {fast['links_served']:.0f} receivers, power control serves "
        f"{blind['links_served']:.0f}, and the move list leaves {standard['links_served']:.0f} served."
    )


def price(frame: pd.DataFrame) -> str:
    best = frame[frame["split"] == "best"].set_index("parts")
    whole, four = best.loc[1], best.loc[4]
    return (
        "If the radar reveals which quarter of a made-up bay it is in, "
        f"**{four['devices_moved']:.0f} devices** must leave the channel on average, against "
        f"{whole['devices_moved']:.0f} when the bay is a single part. In exchange, an attacker gains "
        f"{whole['attacker_bits'] - four['attacker_bits']:.0f} bits about the radar's place, and the mean "
        f"error of the attacker's best guess falls from {whole['attacker_error_km']:.1f} km to "
        f"{four['attacker_error_km']:.1f} km."
    )


def attack(frame: pd.DataFrame) -> str:
    bits = frame[frame["attacker"] == "hijack"].set_index(["mechanism", "observations"])["attacker_bits"]
    most, side = frame["observations"].max(), frame["zone_side"].iloc[0]
    return (
        f"By the paper's measure, a zone of {side} × {side} cells hides the radar with "
        f"{2 * np.log2(side):.1f} bits of privacy. If that zone is centred on the radar, an attacker who "
        f"sees it is left with only **{bits['centred', 1]:.1f} bits** of uncertainty. If the zone is placed "
        f"at random round the radar and drawn anew {most} times, {bits['shifted', most]:.2f} bits are left. "
        f"If the zone is one tile of a fixed partition, {bits['tiled', most]:.1f} bits are left however "
        "often the attacker looks."
    )


# By experiment. Each holds only for the experiment as it is packaged. Stars mark the chief figure.
FINDINGS: dict[str, Callable[[pd.DataFrame], str]] = {
    "city-margin": city,
    "city-subarrays": subarrays,
    "radios": radios,
    "city-fairness": fairness,
    "bay-steering": steering,
    "bay-price": price,
    "privacy-attack": attack,
}
