"""What the beams of one draw put on the zone. The two promises already bound it; this measures it."""

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.area.radiation import PathsToward, Radiation, judged_quantile
from pzbf.protection.field.trial_budget import SENT_TAIL
from pzbf.protection.field.trials import pattern_trials
from pzbf.protection.grants.grant_regions import GrantRegion
from pzbf.solvers.movelist.exposure import draw_deviates

FINALISTS = 12  # of the places that the search finds, and as many of the points
STEADY_SHARE = 0.01  # of a row's sum of squared levels; its weakest sites, up to this, send their means


def worst_sent_ratio(
    zone: GrantRegion, beams: Array, points: Array, between: bool, rng: np.random.Generator
) -> tuple[float, Array]:
    """The highest load of beams [L, K], in units of the limit, and its place [2].

    It is sought at the protected points, or `between` them too; `points` [P, 2] are those of the grants.
    A quantile is simulated where the means are highest.
    """
    radiation, (found, _) = Radiation(zone.world, beams), zone.worst_sent(beams, between)
    at_points = radiation.mean_ratios(zone.toward(points, radiation.on_air)).max(axis=1)
    places = np.vstack([found[:FINALISTS], points[np.argsort(-at_points, kind="stable")[:FINALISTS]]])
    toward = zone.toward(places, radiation.on_air)
    means, quantile = radiation.mean_ratios(toward), judged_quantile(zone.world)
    loads = means.max(axis=1)
    if quantile is not None:
        trials = _trials(radiation, toward, means.argmax(axis=1), SENT_TAIL.trials(quantile), rng)
        loads = np.quantile(trials, quantile, axis=1)
    return float(loads.max()), places[loads.argmax()]


def _trials(
    radiation: Radiation, toward: PathsToward, azimuth: Array, count: int, rng: np.random.Generator
) -> Array:
    """[P, count] each place's load, with the radar at the place's own `azimuth` [P], a row's number."""
    unit, radar = toward.unit, toward.unit.radar
    per_w = unit.level * radar.gain(unit.bearing_deg, radar.azimuths_deg[azimuth[unit.point]])
    steady_w = radiation.mean_eirp_w(toward)
    drawn = np.zeros(len(radiation.on_air), bool)
    for point in range(unit.points if radiation.errors.random else 0):
        pairs = unit.pairs_of(point)
        pairs = pairs[np.argsort(per_w[pairs] * steady_w[pairs])]
        squares = ((per_w[pairs] * steady_w[pairs]) ** 2).cumsum()
        drawn[unit.device[pairs[squares > STEADY_SHARE * squares.max(initial=0)]]] = True

    total, order = np.zeros((unit.points, count)), np.argsort(unit.device, kind="stable")
    sites, first = np.unique(unit.device[order], return_index=True)
    for site, pairs in zip(sites.tolist(), np.split(order, first[1:]), strict=False):
        eirp_w, array = steady_w[pairs, None], radiation.world.array_of(site)
        if drawn[site]:
            eirp_w = pattern_trials(
                array, radiation.errors, radiation.own[site], toward.azimuth[pairs], count, rng
            )
        fading = unit.fading(pairs, draw_deviates(rng, len(pairs), count)) if unit.fading else 1
        total[unit.point[pairs]] += per_w[pairs, None] * eirp_w * fading
    return total
