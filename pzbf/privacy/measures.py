"""The four measures of location privacy, after Bahrak et al. (2014) and Shokri et al. (2011, 2012)."""

from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array

NAMES = ("attacker_bits", "attacker_error_km", "attacker_hit", "search_area_km2")
BATCH_NUMBERS = 2_000_000  # To bound the memory, a batch of beliefs holds at most this many probabilities.


class Estimate(NamedTuple):
    """Estimates of the four privacy measures, in the order of `NAMES`."""

    mean: Array  # [4] the estimate of each measure
    margin: Array  # [4] the half-width of each 95% confidence interval; 0 for an exact value


def as_columns(estimate: Estimate) -> dict[str, Any]:
    """The result columns for each measure and for the two ends of its confidence interval."""
    columns: dict[str, Any] = {}
    for name, mean, margin in zip(NAMES, *np.array(estimate).tolist(), strict=True):
        columns |= {name: mean, f"{name}_low": max(mean - margin, 0.0), f"{name}_high": mean + margin}
    return columns


class BeliefScorer:
    """Computes the privacy measures of an attacker's beliefs about which of C cells holds the radar.

    cell_km: [C, 2] the cells' centres. size_km: the side of a cell.
    """

    def __init__(self, cell_km: Array, size_km: float) -> None:
        place = cell_km @ np.array([1, 1j])
        self.distance_km, self.area_km2 = np.abs(place[:, None] - place), size_km**2

    def batches(self, count: int) -> list[slice]:
        """Slices that cut `count` beliefs into batches small enough to score at once."""
        step = max(BATCH_NUMBERS // len(self.distance_km), 1)
        return [slice(start, start + step) for start in range(0, count, step)]

    def score(self, belief: Array, truth: Array) -> Array:
        """[N, 4] the expected measures of N beliefs b, when the radar is in cell c with probability t_c.

            bits   = -sum_c t_c log2 b_c
            error  = sum_c t_c distance(c, g), for the guess g that minimises sum_c b_c distance(c, g)
            hit    = t at the likeliest cell of b
            search = cell area * sum_c t_c rank_c, with the cells ranked from 1, likeliest by b first

        belief, truth: b and t, each [N, C] for C cells. The error is in km and the search in km².
        If b is the true posterior, then t = b, `bits` is its entropy, and no other belief does better for the
        attacker on any measure.
        """
        each, order = np.arange(len(belief)), np.argsort(-belief, axis=1, kind="stable")
        ranked = np.take_along_axis(truth, order, axis=1)
        guess = (belief @ self.distance_km).argmin(axis=1)
        return np.column_stack(
            [
                0.0 - (truth * np.log2(np.maximum(belief, 1e-300))).sum(axis=1),
                (truth * self.distance_km[guess]).sum(axis=1),
                truth[each, order[:, 0]],
                self.area_km2 * ranked @ np.arange(1, belief.shape[1] + 1),
            ]
        )
