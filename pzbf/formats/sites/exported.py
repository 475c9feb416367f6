"""pzbf's own exports place each device, so one could pass for a site list with default heights and powers."""

from collections.abc import Iterable

# Columns that only an export has together: of a move list, grants, bitmaps, a split's lists, and a zone.
_MARKS = (
    {"position", "near", "moved"},
    {"position", "from_azimuth_deg", "to_azimuth_deg"},
    {"position", "bitmap", "power_dbm"},
    {"position", "part", "name", "latitude", "longitude"},
    {"kind", "row", "links_served", "power_w"},
)


def check_not_export(headings: Iterable[str], fields: Iterable[str]) -> None:
    """Raise ValueError for an export, unless the `fields` that are read include a height and a power."""
    present = {heading.strip().lower() for heading in headings}
    quantities = {field.partition("_")[0] for field in fields}
    if any(marks <= present for marks in _MARKS) and not {"height", "eirp"} <= quantities:
        raise ValueError(
            "this is an export of pzbf, and no site list: it lacks the sites' heights or powers, so defaults "
            "would stand in for them. Edit the list that the study read; position is each site's place in it"
        )
