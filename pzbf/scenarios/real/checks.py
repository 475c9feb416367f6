"""Catch a site list that cannot be meant."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.core.errors import InputError
from pzbf.formats.sites import SiteList
from pzbf.world import area
from pzbf.world.projection import LocalMap


def check_not_swapped(sites: SiteList, distance_km: Array, local: LocalMap) -> None:
    """Refuse sites that are out of all range, or far away but close by with their coordinates exchanged."""
    if distance_km.min() > area.FARTHEST_KM:
        raise InputError(
            f"the nearest site in {sites.path} is {distance_km.min():,.0f} km from the centre; "
            "are latitude and longitude swapped, in the file or in centre?"
        )
    far = np.flatnonzero((distance_km > area.FARTHEST_KM / 4) & (np.abs(sites.column("longitude")) <= 90))
    if len(far):
        mirrored = np.hypot(*local.to_km(sites.column("longitude")[far], sites.column("latitude")[far])[0].T)
        for index in far[mirrored < distance_km[far] / 20]:
            raise InputError(
                f"{sites.path}, {sites.sites[index].place}: the site is {distance_km[index]:,.0f} km "
                "from the centre; its latitude and longitude look swapped"
            )
