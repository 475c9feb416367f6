"""The EIRP of a stored design's sites in any direction, and their interference at any place."""

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.units import dbm_to_w
from pzbf.protection.area.antennas import antenna_loss_db
from pzbf.protection.area.neighbours import Neighbourhood
from pzbf.protection.area.radiation import Radiation
from pzbf.protection.field.covariance import Covariance, series_at
from pzbf.protection.field.error_model import FieldErrors
from pzbf.solvers.movelist.exposure import evaluate
from pzbf.world.projection import LocalMap
from pzbf.world.world import World


def beams_eirp_w(world: World, site: int, beams: Array, azimuth_deg: Array, elevation_deg: Array) -> Array:
    """One site's EIRP in N directions, ``sum_l E |a^H w_l|^2``, averaged over array errors and scatter.

    `beams` holds the whole network's beams w, complex [links, antennas] in square-root watts. Azimuths are
    clockwise from true north.
    """
    sent, array, errors = beams[world.serving == site], world.array_of(site), FieldErrors.of(world.settings)
    if centre := world.geography.centre:  # Away from its centre, the map's north is not true north.
        azimuth_deg = azimuth_deg + LocalMap(*centre).true_north_deg(world.site_km[[site]])
    azimuth = np.radians(90 - azimuth_deg) - world.broadside[site]
    watts = np.zeros(len(azimuth))
    for degrees in np.unique(elevation_deg).tolist() if len(sent) else ():
        alike, elevation = elevation_deg == degrees, np.radians(degrees)
        watts[alike] = series_at(Covariance(array, errors, elevation).pattern_series(sent), azimuth[alike])
        if array.directive and not errors.blur:
            # In this case the Fourier series leaves out the element's pattern, so it is applied here.
            watts[alike] *= world.element_gain(site, azimuth[alike], elevation)
    return watts + errors.floor_gain(array) * power(sent).sum()


def antenna_eirp_w(world: World, site: int, azimuth_deg: Array, elevation_deg: Array) -> Array:
    """The EIRP of a device with a fixed antenna in N directions, by the pattern that the rule gives it."""
    loss_db = antenna_loss_db(world, np.full(len(azimuth_deg), site), azimuth_deg, elevation_deg)
    return np.nan_to_num(dbm_to_w(world.geography.eirp_dbm[site] - loss_db))


def aggregate_w(world: World, on_air: Array, beams: Array | None, places_km: Array) -> Array:
    """The aggregate interference under WInnForum's rule at each place, at the radar's worst azimuth.

    `on_air` is a mask of the sites that transmit. They send `beams`, or use their fixed antennas if that is
    None. `places_km` has the shape [places, 2], east and north on the map.
    """
    near, rng = Neighbourhood(world), np.random.default_rng(world.settings.seed)
    radiation = None if beams is None else Radiation(world, beams)
    ratios = []
    for batch in near.batches(len(places_km), len(on_air)):
        pairs = near.pairs(near.region.local.to_degrees(places_km[batch]), on_air)
        exposure = radiation.exposure(near, pairs) if radiation else near.exposure(pairs)
        ratios.append(evaluate(exposure, on_air, rng).max(axis=1))
    return np.concatenate(ratios) * dbm_to_w(world.settings.threshold_dbm)
