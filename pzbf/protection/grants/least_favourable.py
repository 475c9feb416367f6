"""How far a site's EIRP can stray from its mean under the errors of the field, whatever its beams.

A grant caps a mean, so a quantile needs the least favourable beam. Let Y be a site's EIRP over its mean. For
several beams Y is a weighted mean of each one's own, so one beam is the worst. Over a family of such beams,

    psi(t) = max E (Y - t)+

is convex, and so belongs to a variable that is more spread than any of theirs. The mean of the worst 1 - q of
a sum's trials only grows with that spread, and it is never under the sum's quantile q.
"""

from functools import lru_cache

import numpy as np

from pzbf.core.arrays import Array
from pzbf.protection.field.covariance import covariance
from pzbf.protection.field.error_model import FieldErrors
from pzbf.protection.field.trials import pattern_trials
from pzbf.protection.grants.grant import Arcs, wrapped
from pzbf.world.antenna import AntennaArray
from pzbf.world.world import World

OUTCOMES = 2**14  # equally likely values of Y
OFF = 3.0  # standard deviations of pointing, at which the family's beams aim
WALL_WAYS = np.radians([40, 90, 140, 180, -140, -90, -40])
DEEPEST_NULL = 1e-9  # of an element's gain


def least_favourable_of_network(world: World, errors: FieldErrors, arcs: Arcs) -> Array:
    """One distribution of EIRP over its mean for all sites: the worst over their azimuths and tilts."""
    azimuths = np.unique(np.quantile(np.abs(wrapped(arcs.ends)), [0, 0.5, 1]).round(1)).tolist()
    arrays = {
        world.array_of(int(site)) for site in (world.downtilt_deg.argmin(), world.downtilt_deg.argmax())
    }
    each = [least_favourable(array, errors, azimuth) for array in arrays for azimuth in azimuths]
    return most_spread(each).astype(np.float32)


@lru_cache(maxsize=64)
def least_favourable(array: AntennaArray, errors: FieldErrors, azimuth: float) -> Array:
    """[OUTCOMES] the values of Y, falling, toward an azimuth in radians from broadside."""
    rng, toward = np.random.default_rng(0), np.array([azimuth])
    trials = [
        pattern_trials(array, errors, w[None], toward, OUTCOMES, rng)[0]
        for w in _family(array, errors, azimuth)
    ]
    return most_spread([each / each.mean() for each in trials if each.any()] + [np.ones(OUTCOMES)])


def most_spread(variables: list[Array]) -> Array:
    """[N] the least variable that is more spread than each of some with N equally likely values and one mean.

    The sum of its k highest values is the greatest such sum of any of them, made concave in k.
    """
    from scipy.optimize import isotonic_regression

    highest = np.max([np.sort(values)[::-1].cumsum() for values in variables], axis=0)
    return isotonic_regression(np.diff(highest, prepend=0), increasing=False).x


def _family(array: AntennaArray, errors: FieldErrors, azimuth: float) -> Array:
    """Beams [n, K] with long tails: ``C^-1 v`` has the most gain along a path v for its mean, ``w^H C w``.

    The paths are the direct one, astray in pointing; the differences of such, which leave a null between
    them; and those to a city's walls. The last beam is the deepest null, which only scatter and errors fill.
    """
    (rays,), (rest,) = covariance(array, errors).rays(np.array([azimuth]), DEEPEST_NULL, 1.0)
    floor = errors.floor_gain(array) + rest + DEEPEST_NULL
    mean = rays.T @ rays.conj() + floor * np.eye(array.antennas)

    def paths(turn: Array, tilt: Array) -> Array:
        return array.phases_toward(azimuth + turn, tilt) @ array.whitener

    astray = OFF * np.array([(1, 0), (0, 1), (0.7, 0.7)]) * [errors.azimuth, errors.tilt]
    astray = np.unique(astray[astray.any(axis=1)], axis=0)
    one, other = paths(*astray.T), paths(*-astray.T)
    walls = WALL_WAYS[: len(WALL_WAYS) * bool(errors.wall)]
    in_step = np.exp(1j * np.angle(np.vecdot(other, one)))[:, None]
    ways = np.vstack(
        [paths(np.zeros(1), np.zeros(1)), one, other, one - in_step * other, paths(walls, 0 * walls)]
    )
    beams = np.vstack([np.linalg.solve(mean, ways.T).T, np.linalg.eigh(mean)[1][:, 0]])
    sizes = np.linalg.norm(beams, axis=1, keepdims=True)
    return beams / np.maximum(sizes, 1e-300)
