"""Caps that share out linear limits by water-filling."""

from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from pzbf.core.arrays import Array
from pzbf.solvers.movelist.exposure import ConstraintMatrix

MOST_STEPS = 200
GAP = 0.004  # at which to stop: what could still be gained, over what the limits are worth at their prices
MOMENTUM = 0.9
FAINTEST_PRICE = 1e-6  # of the highest; a row that comes to bind must not take long to be heard


class Utility(NamedTuple):
    """V caps x, in watts and up to `most_w`, carry the rates ``r = log(1 + x / knee_w)``.

    They are worth ``sum weight U(r)``, with ``U'(r) = r^-aversion``: the alpha-fair utility. An aversion of 0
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
    """Caps x [V], in watts, that maximise the utility with ``matrix x <= limit`` [R], in any one unit.

    At prices y >= 0 the best cap is the water level ``weight / (y . matrix) - knee``. Each row's price is
    multiplied by a power of its load over its limit, with momentum; the power falls while the row swings.
    Each step's caps are scaled to the fullest row, so the limits hold however far the prices have got.
    """
    binding = matrix.times(utility.most_w) > limit
    if not binding.any():
        return utility.most_w
    by_point = binding.reshape(matrix.back_lobe.shape[0], -1)
    if not (points := by_point.any(axis=1)).all():  # the others hold whatever the caps
        return best_caps(
            matrix.at(points),  # type: ignore[arg-type]  # NumPy's stubs allow a scalar here
            limit.reshape(by_point.shape)[points].ravel(),
            utility,
        )
    prices = binding * utility.weight.sum() / limit[binding].sum()
    stride, pace = np.zeros(len(limit)), np.ones(len(limit))
    best_w, best = 0 * utility.most_w, -np.inf if utility.aversion else 0.0
    for _ in range(MOST_STEPS):
        prices = np.maximum(prices, FAINTEST_PRICE * prices.max()) * binding
        caps_w = utility.bought(matrix.costs(prices))
        load = matrix.times(caps_w) / limit
        if (worth := utility.of(fitting_w := caps_w / max(load.max(), 1))) > best:
            best_w, best = fitting_w, worth
        spent = prices * limit
        if utility.of(caps_w) + spent @ (1 - load) - best < GAP * spent.sum():
            break
        step = np.log(np.clip(load, 0.1, 10))
        onward = stride * step >= 0
        pace = np.minimum(pace * np.where(onward, 1.1, 0.7), 1)
        stride = np.clip(pace * step + MOMENTUM * stride * onward, -2, 2)
        prices = prices * np.exp(stride)
    return best_w
