"""The four measures of privacy, after Bahrak et al. (2014) and Shokri et al. (2011, 2012)."""

from typing import Any, NamedTuple

import numpy as np

from pzbf.core.arrays import Array

NAMES = ("attacker_bits", "attacker_error_km", "attacker_hit", "search_area_km2")
PASS_NUMBERS = 2_000_000  # beliefs times cells in one pass


class Estimate(NamedTuple):
    """The four measures in the order of `NAMES`, and the half-widths of their 95% intervals."""

    mean: Array
    margin: Array


def as_columns(estimate: Estimate) -> dict[str, Any]:
    """Each measure, with the two ends of its interval."""
    columns: dict[str, Any] = {}
    for name, mean, margin in zip(NAMES, *np.array(estimate).tolist(), strict=True):
        columns |= {name: mean, f"{name}_low": max(mean - margin, 0.0), f"{name}_high": mean + margin}
    return columns


class Judge:
    """Scores beliefs about the radar's place among cells with centres [C, 2], in km."""

    def __init__(self, cell_km: Array, size_km: float) -> None:
        place = cell_km @ np.array([1, 1j])
        self.distance_km, self.area_km2 = np.abs(place[:, None] - place), size_km**2
        self.batch = max(PASS_NUMBERS // len(place), 1)

    def score(self, belief: Array, truth: Array) -> Array:
        """[N, 4] what attackers with beliefs b achieve when the radar is in cell c with chance t_c.

            bits   = -sum_c t_c log2 b_c
            error  = sum_c t_c distance(c, g), for the guess g that makes sum_c b_c distance(c, g) least
            hit    = t at the likeliest cell of b
            search = cell area * sum_c t_c rank_c, with the cells ranked from 1, likeliest by b first

        belief, truth: b and t, [N, C]. For an attacker who is right to believe as it does, t = b, and the
        first line is the entropy of its belief. No other belief scores better on any line.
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
