"""Power caps that share out linear interference constraints by water-filling."""

from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from pzbf.core.arrays import Array
from pzbf.solvers.movelist.exposure import ConstraintMatrix

MOST_STEPS = 200
GAP = 0.004  # the iteration stops once the duality gap is under this share of the constraints' total price
MOMENTUM = 0.9
# Each price keeps this share of the highest, so that it can grow quickly if its constraint comes to bind.
FAINTEST_PRICE = 1e-6


class Utility(NamedTuple):
    """V caps x, in watts and up to `most_w`, carry the rates ``r = log(1 + x / knee_w)``.

    Their alpha-fair utility is ``sum weight U(r)``, with ``U'(r) = r^-aversion``. An aversion of 0
    gives the sum of the rates, 1 that of their logarithms, and a large one approaches the least rate.
    """

    weight: Array
    knee_w: Array
    most_w: Array
    aversion: int = 0

    def of(self, caps_w: Array) -> float:
        rate = np.log1p(caps_w / self.knee_w)
        if not self.aversion:
            return float(self.weight @ rate)
        rate, power = np.maximum(rate, 1e-30), 1 - self.aversion
        return float((self.weight * (self.most_w > 0)) @ (rate**power / power if power else np.log(rate)))

    def bought(self, cost: Array) -> Array:
        """[V] the best caps if a watt of each costs `cost`."""
        level_w = self.weight / np.maximum(cost, 1e-200)
        if not self.aversion:
            return np.clip(level_w - self.knee_w, 0, self.most_w)
        # The best rate solves exp(r) r^aversion = level / knee, which is Lambert's equation.
        root = (level_w / self.knee_w) ** (1 / self.aversion)
        rate = self.aversion * lambertw(root / self.aversion).real
        return np.minimum(self.knee_w * np.expm1(np.minimum(rate, 200)), self.most_w)


def best_caps(matrix: ConstraintMatrix, limit: Array, utility: Utility) -> Array:
    """Caps x [V], in watts, that maximise the utility under the constraints ``matrix x <= limit``.

    At prices y >= 0, the best cap is the water level ``weight / (y . matrix) - knee``. Each constraint's
    price is multiplied by a power of its interference-to-limit ratio, with momentum, and that power falls
    while the price oscillates. Each step's caps are scaled down to meet the worst constraint, so the result
    is feasible however far the prices have converged.
    """
    binding = matrix.times(utility.most_w) > limit
    if not binding.any():
        return utility.most_w
    by_point = binding.reshape(matrix.back_lobe.shape[0], -1)
    if not (points := by_point.any(axis=1)).all():  # the other points meet their limits at any caps
        kept = np.asarray(points)  # NumPy's type stubs would allow a scalar
        return best_caps(matrix.at(kept), limit.reshape(by_point.shape)[kept].ravel(), utility)
    prices = binding * utility.weight.sum() / limit[binding].sum()
    move, exponent = np.zeros(len(limit)), np.ones(len(limit))
    best_w, best = 0 * utility.most_w, -np.inf if utility.aversion else 0.0
    for _ in range(MOST_STEPS):
        prices = np.maximum(prices, FAINTEST_PRICE * prices.max()) * binding
        caps_w = utility.bought(matrix.costs(prices))
        load = matrix.times(caps_w) / limit
        if (value := utility.of(fitting_w := caps_w / max(load.max(), 1))) > best:
            best_w, best = fitting_w, value
        spent = prices * limit
        if utility.of(caps_w) + spent @ (1 - load) - best < GAP * spent.sum():
            break
        step = np.log(np.clip(load, 0.1, 10))
        onward = move * step >= 0
        exponent = np.minimum(exponent * np.where(onward, 1.1, 0.7), 1)
        move = np.clip(exponent * step + MOMENTUM * move * onward, -2, 2)
        prices = prices * np.exp(move)
    return best_w
