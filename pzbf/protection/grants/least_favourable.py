"""How far a site's EIRP can exceed its mean under the errors in the field, whichever beams the site uses.

A grant caps only the mean EIRP. To limit a quantile of the interference, the grants must therefore assume the
least favourable beam. Let Y be a site's EIRP divided by its mean. With several beams, Y is a weighted average
of the values that each beam would give alone, so a single beam is the worst case.

This module simulates Y for a family of beams that have long tails. It then builds one distribution that is
more spread out than all of theirs, in the convex order: its ``E max(Y - t, 0)`` is at least theirs for every
t. For a sum over sites, the mean of the highest 1 - q of the outcomes can only grow with that spread, and it
is never under the sum's quantile q. So that tail mean bounds the quantile for every beam of the family.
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

# The distribution of a site's EIRP over its mean is held as this many equally likely values.
OUTCOMES = 2**14
# Some of the least favourable beams aim beside the direct path, by this many standard deviations of the
# pointing error. Such a beam is usually weak toward the radar, but a rare error makes it strong.
MISPOINTING = 3.0
# In a city, some of the least favourable beams aim at walls, at these azimuths from the direct path.
WALL_AZIMUTHS = np.radians([40, 90, 140, 180, -140, -90, -40])
# This small gain is added to the diagonal of a covariance matrix, so that the matrix can be inverted.
DEEPEST_NULL = 1e-9


def least_favourable_of_network(world: World, errors: FieldErrors, arcs: Arcs) -> Array:
    """Equally likely values of the EIRP over its mean, for one distribution that stands for all the sites.

    It is at least as spread out as the least favourable beam's distribution in each of up to six cases. These
    combine the arrays that have the least and the greatest downtilt with three azimuths: the least, the
    median and the greatest angle from broadside at which any sector ends.
    """
    azimuths = np.unique(np.quantile(np.abs(wrapped(arcs.ends)), [0, 0.5, 1]).round(1)).tolist()
    arrays = {world.array_of(int(extreme(world.downtilt_deg))) for extreme in (np.argmin, np.argmax)}
    each = [least_favourable(array, errors, azimuth) for array in arrays for azimuth in azimuths]
    return most_spread(each).astype(np.float32)


@lru_cache(maxsize=64)
def least_favourable(array: AntennaArray, errors: FieldErrors, azimuth: float) -> Array:
    """Equally likely values of the least favourable beam's EIRP over its mean, from the highest down.

    The EIRP is that toward `azimuth`, in radians from broadside.
    """
    rng, beams = np.random.default_rng(0), _long_tailed_beams(array, errors, azimuth)
    toward = np.array([azimuth])
    trials = [pattern_trials(array, errors, beam[None], toward, OUTCOMES, rng)[0] for beam in beams]
    return most_spread([each / each.mean() for each in trials if each.any()] + [np.ones(OUTCOMES)])


def most_spread(variables: list[Array]) -> Array:
    """The least distribution that is more spread out than each of `variables`, in the convex order.

    Each variable is N equally likely values, and all have the same mean. For every k, the sum of the result's
    k highest values is at least that of any variable. Isotonic regression finds the least such sums that are
    concave in k, as the sums of a falling sequence must be.
    """
    from scipy.optimize import isotonic_regression

    highest = np.max([np.sort(values)[::-1].cumsum() for values in variables], axis=0)
    return isotonic_regression(np.diff(highest, prepend=0), increasing=False).x


def _long_tailed_beams(array: AntennaArray, errors: FieldErrors, azimuth: float) -> Array:
    """Unit beams [n, antennas] whose EIRP toward `azimuth`, in radians, sometimes far exceeds its mean.

    A beam w has the mean gain ``w^H C w``, where C is the covariance of the channel. For a given mean,
    ``w = C^-1 v`` has the highest gain along a steering vector v. The vectors v are those of the direct path,
    of that path under large pointing errors, of the differences between opposite errors, which have a null in
    between, and of a city's walls. The last beam is the deepest null, which only scatter and errors fill.
    """
    (rays,), (rest,) = covariance(array, errors).rays(np.array([azimuth]), DEEPEST_NULL, 1.0)
    mean = rays.T @ rays.conj() + (errors.floor_gain(array) + rest + DEEPEST_NULL) * np.eye(array.antennas)

    def steering(turn: Array, tilt: Array) -> Array:
        return array.phases_toward(azimuth + turn, tilt) @ array.whitener

    offsets = MISPOINTING * np.array([(1, 0), (0, 1), (0.7, 0.7)]) * [errors.azimuth, errors.tilt]
    offsets = np.unique(offsets[offsets.any(axis=1)], axis=0)
    direct, one, other = steering(np.zeros(1), np.zeros(1)), steering(*offsets.T), steering(*-offsets.T)
    walls = WALL_AZIMUTHS if errors.wall else np.zeros(0)
    in_phase = np.exp(1j * np.angle(np.vecdot(other, one)))[:, None]
    vectors = np.vstack([direct, one, other, one - in_phase * other, steering(walls, 0 * walls)])
    beams = np.vstack([np.linalg.solve(mean, vectors.T).T, np.linalg.eigh(mean)[1][:, 0]])
    return beams / np.maximum(np.linalg.norm(beams, axis=1, keepdims=True), 1e-300)
