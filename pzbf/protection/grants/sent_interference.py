"""The interference that one draw's beams really cause under grants, which is measured for the report.

The grants already guarantee the limit, but they assume that every site radiates all that it may.
"""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.area.radiation import PathsToward, Radiation, judged_quantile
from pzbf.protection.field.trial_budget import SENT_TAIL
from pzbf.protection.field.trials import pattern_trials
from pzbf.protection.grants.grant_regions import GrantRegion
from pzbf.solvers.movelist.exposure import draw_deviates

# The worst interference is sought among this many of the places that a search finds, and this many of the
# protection points. Both are chosen by their mean interference.
CANDIDATES = 12
# To save time, the weakest sites radiate their mean EIRP in every Monte Carlo trial. At each place, the
# squares of their mean interference add up to at most this fraction of the sum of all sites' squares, so they
# would add little to the variance.
STEADY_SHARE = 0.01


def worst_sent_ratio(
    zone: GrantRegion, beams: Array, points: Array, between: bool, rng: np.random.Generator
) -> tuple[float, Array]:
    """The highest interference-to-limit ratio that `beams` [links, antennas] cause, and its place.

    `points` [P, 2] are the protection points for which the grants were made. The cells' centres or the area's
    first protection points are tried too, or the whole zone if `between` is true. If a quantile is limited,
    it is simulated where the mean interference is highest.
    """
    radiation, found = Radiation(zone.world, beams), zone.worst_sent(beams, between)
    at_points = radiation.mean_ratios(zone.toward(points, radiation.on_air)).max(axis=1)
    places = np.vstack([found[:CANDIDATES], points[np.argsort(-at_points, kind="stable")[:CANDIDATES]]])
    toward = zone.toward(places, radiation.on_air)
    means, quantile = radiation.mean_ratios(toward), judged_quantile(zone.world)
    ratios = means.max(axis=1)
    if quantile is not None:
        trials = _trials(radiation, toward, means.argmax(axis=1), SENT_TAIL.trials(quantile), rng)
        ratios = np.quantile(trials, quantile, axis=1)
    return float(ratios.max()), places[ratios.argmax()]


def _trials(
    sent: Radiation, toward: PathsToward, azimuth: Array, count: int, rng: np.random.Generator
) -> Array:
    """The interference-to-limit ratio at each place in `count` Monte Carlo trials, as [places, count].

    `azimuth` gives, for each place, the index of the azimuth at which the radar points there.
    """
    unit, radar = toward.unit, toward.unit.radar
    per_w = unit.level * radar.gain(unit.bearing_deg, radar.azimuths_deg[azimuth[unit.point]])
    mean_w, simulated = sent.mean_eirp_w(toward), np.zeros(len(sent.on_air), bool)
    for point in range(unit.points if sent.errors.random else 0):
        pairs = unit.pairs_of(point)
        pairs = pairs[np.argsort(per_w[pairs] * mean_w[pairs])]
        squares = ((per_w[pairs] * mean_w[pairs]) ** 2).cumsum()
        simulated[unit.device[pairs[squares > STEADY_SHARE * squares.max(initial=0)]]] = True

    total = np.zeros((unit.points, count))
    for site, pairs in unit.pairs_by_device():
        eirp_w, array = mean_w[pairs, None], sent.world.array_of(site)
        if simulated[site]:
            eirp_w = pattern_trials(array, sent.errors, sent.own[site], toward.azimuth[pairs], count, rng)
        fading = unit.fading(pairs, draw_deviates(rng, len(pairs), count)) if unit.fading else 1
        total[unit.point[pairs]] += per_w[pairs, None] * eirp_w * fading
    return total
