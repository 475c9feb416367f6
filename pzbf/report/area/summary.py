"""What `pzbf run` says of a study under a rule: the radar, its worst place, and many areas in rank."""

from pzbf.core.wording import brief
from pzbf.store.results import Result
from pzbf.world.survey import EVERYWHERE_KM

SHOWN = (
    *("rule", "channel_mhz", "threshold_dbm", "pu_height_m"),
    *("radar_beamwidth_deg", "radar_azimuths_deg", "terrain", "itu_maps"),
)
UNSET = {
    "channel_mhz": "any",
    "radar_beamwidth_deg": "isotropic",
    "radar_azimuths_deg": "all",
    "itu_maps": "none",
}
MOST_VALUES, MOST_LISTS, MOST_AREAS = 4, 4, 100


def area_lines(result: Result) -> list[str]:
    """No lines if no row has a rule."""
    rows = result.frame[result.frame["rule"].notna()]
    if rows.empty:
        return []
    values = {
        name: [UNSET.get(name, word) if word == "unset" else word for word in map(brief, rows[name])]
        for name in SHOWN
    }
    surveys = (result.geographies[digest].survey for digest in rows["geography"].unique())
    values["neighbourhood_km"] = [_reaches(survey.reaches_km) for survey in surveys if survey]
    lines = []
    for name, words in values.items():
        distinct = list(dict.fromkeys(words))
        many = len(distinct) > MOST_VALUES
        shown = distinct[: 1 if name == "neighbourhood_km" and many else MOST_VALUES]  # each is a long line
        lines.append(f"  {name}: " + " | ".join(shown + [f"{len(distinct) - len(shown):,} more"] * many))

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
        return next(iter(words.values()))
    classes = {name: words.get(f"{name}, low", words[name]) for name in words if not name.endswith(", low")}
    if all(words[name] == low for name, low in classes.items()):
        return ", ".join(f"{name} {words[name]}" for name in classes)
    return (
        ", ".join(f"{name} {words[name]} ({low})" for name, low in classes.items())
        + "; in brackets, at 6 m or less"
    )
