"""A row's grants, as a table and as the file that `pzbf export --grants` writes."""

from pathlib import Path

import numpy as np
import pandas as pd

from pzbf.core.errors import InputError
from pzbf.report.exports import geojson
from pzbf.report.tables import write_csv
from pzbf.store.results import Result
from pzbf.world.projection import LocalMap

DECIMALS = 3  # of a cap in dBm, which is rounded up: beams that keep to the true one keep to the written one


def grant_table(result: Result, row: pd.Series) -> pd.DataFrame:
    """A line for each site and sector. On a ring with no `centre`, the places are NaN."""
    geography, site = result.world(row).geography, np.asarray(row["grant_site"], int)
    places = np.full((len(geography.links), 2), np.nan)
    if geography.area_study:
        places = geography.area_study.places
    elif geography.centre:
        places = LocalMap(*geography.centre).to_degrees(geography.site_km).round(7)
    longitude, latitude = places[site].T
    ends = np.reshape(row["grant_azimuths_deg"], (-1, 2))
    return pd.DataFrame(
        {
            "position": np.where(geography.position[site] < 0, site, geography.position[site]),
            "name": [geography.names[each] if geography.names else f"transmitter {each}" for each in site],
            "latitude": latitude,
            "longitude": geojson.within_180(longitude),
            "from_azimuth_deg": ends[:, 0],
            "to_azimuth_deg": ends[:, 1],
            "eirp_dbm": np.ceil(np.asarray(row["grant_eirp_dbm"]) * 10**DECIMALS) / 10**DECIMALS,
        }
    )


def export_grants(result: Result, asked: pd.DataFrame, source: Path, out: Path) -> str:
    """Write the grants of the first of the rows `asked` that has some; return what to tell the user."""
    usable = asked[asked["grant_site"].notna() & (asked["status"] != "failed")]
    if usable.empty:
        raise InputError(
            f"{source} has no grants to export: the rows asked for failed, or lack coordination: grants"
        )
    row = usable.iloc[0]
    table = grant_table(result, row)
    if out.suffix.lower() == ".csv":
        write_csv(out, list(table), table.to_numpy(object).tolist())
    elif table["latitude"].isna().any():
        raise InputError(f"{source} is not placed on the Earth; export a .csv, or run it with a centre")
    else:
        geojson.write_features(out, [geojson.point(line) for line in table.to_dict("records")])
    sites = table["position"].nunique()
    return f"wrote {out}: {len(table):,} sectors of {sites:,} sites, from {result.which(row, len(asked))}"
