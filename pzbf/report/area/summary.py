"""What `pzbf run` says of a study under a rule: the radar, and the places between the points."""

from pzbf.core.wording import brief
from pzbf.store.results import Result
from pzbf.world.survey import EVERYWHERE_KM

SHOWN = (
    *("rule", "channel_mhz", "threshold_dbm", "pu_height_m"),
    *("radar_beamwidth_deg", "radar_azimuths_deg", "terrain"),
)
UNSET = {"channel_mhz": "any", "radar_beamwidth_deg": "isotropic", "radar_azimuths_deg": "all"}
MOST_VALUES = 4


def area_lines(result: Result) -> list[str]:
    """No lines if no row has a rule."""
    rows = result.frame[result.frame["rule"].notna()]
    if rows.empty:
        return []
    values = {
        name: [UNSET.get(name, word) if word == "unset" else word for word in map(brief, rows[name])]
        for name in SHOWN
    }
    surveys = (result.metadata["geographies"][digest]["survey"] for digest in rows["geography"].unique())
    values["neighbourhood_km"] = [_reaches(survey["reaches_km"]) for survey in surveys]
    lines = []
    for name, words in values.items():
        distinct = list(dict.fromkeys(words))
        lines.append(
            f"  {name}: " + " | ".join(distinct[:MOST_VALUES] + ["..."] * (len(distinct) > MOST_VALUES))
        )

    excess = (rows["peak_in_cells_dbm"] - rows["threshold_dbm"])[rows["status"] == "ok"]
    if (over := excess > 1e-9).any():
        lines.append(
            f"note: in {over.sum():,} of {len(rows):,} rows a place between the points is up to "
            f"{excess.max():.2f} dB over the limit.\nTo add points until none is, set protect: cells"
        )
    return lines


def _reaches(reaches_km: dict[str, float]) -> str:
    words = {name: "any" if km >= EVERYWHERE_KM else f"{km:g}" for name, km in reaches_km.items()}
    if len(set(words.values())) == 1:
        return words["B"]
    classes = (name for name in words if not name.endswith(", low"))
    return (
        ", ".join(f"{name} {words[name]} ({words[name + ', low']})" for name in classes)
        + "; in brackets, at 6 m or less"
    )
