"""The scheduler of a base station that has a codebook, against brute force."""

import itertools

import numpy as np
import pytest

from pzbf.solvers.scheduler import BaseStations, schedule


def group_rates(coupling, group, beam_w):
    heard = beam_w * coupling[np.ix_(group, group)]
    return np.log2(1 + heard.diagonal() / (1 + heard.sum(axis=1) - heard.diagonal()))


def test_the_scheduler_is_close_to_the_best_of_all_groups():
    rng = np.random.default_rng(0)
    gain, receiver = 30 * rng.exponential(size=(200, 16)) ** 3, np.arange(200).reshape(40, 5)
    cells = BaseStations(gain, receiver, gain.argmax(axis=1)[receiver], np.ones(40), np.zeros(40, int))
    made, best = schedule(cells, 0.4, 1.0, 5), []
    for cell in range(40):
        coupling, served = (
            gain[np.ix_(receiver[cell], cells.beam[cell])],
            np.flatnonzero(made.link_power_w[cell]),
        )
        assert made.link_power_w[cell, served] == pytest.approx(min(1 / len(served), 0.4))
        rates = group_rates(coupling, served, made.link_power_w[cell].max())
        assert rates.sum() == pytest.approx(made.sum_rate[cell]) and rates.min() >= 1
        groups = (group for size in range(1, 6) for group in itertools.combinations(range(5), size))
        options = (group_rates(coupling, group, min(1 / len(group), 0.4)) for group in groups)
        best.append(max(rates.sum() for rates in options if rates.min() >= 1))
    assert 0.93 * sum(best) < made.sum_rate.sum() <= sum(best)
    assert schedule(cells._replace(least=np.full(40, 5)), 0.4, 0, 2).link_power_w.all()
