"""A base station's scheduler: which of its receivers it serves together, each on a fixed beam."""

from typing import NamedTuple

import numpy as np

from pzbf.core.arrays import Array


class BaseStations(NamedTuple):
    """N separate cells, each with n receivers."""

    gain: Array  # [R, B] the signal-to-noise ratio of one watt on each of B beams, at each of R receivers
    receiver: Array  # [N, n] each cell's receivers, as indices into `gain`
    beam: Array  # [N, n] the beam that each receiver has asked for
    power_w: Array  # [N] each base station's total power
    least: Array  # [N] how many receivers each should serve, even at a cost in rate


class Schedule(NamedTuple):
    link_power_w: Array  # [N, n]; zero for a receiver that is not served
    sum_rate: Array  # [N] in bit/s/Hz


def schedule(cells: BaseStations, link_max_w: float, min_rate: float, most: int) -> Schedule:
    """Greedy groups at equal power, of up to `most` receivers, in which each gets `min_rate`.

    In a group of k, each beam has ``p = min(power / k, link_max)`` watts, and receiver i has the rate

        log2(1 + p gain[i, beam i] / (1 + p sum_j gain[i, beam j])),

    where j runs over the others. Each step adds the receiver that gives the highest sum rate. Of the groups
    on the way, the best is kept; or the best that has `least` receivers, or else the largest.
    """
    gain, receiver, beam = cells.gain, cells.receiver, cells.beam
    count, links = receiver.shape
    best = Schedule(np.zeros((count, links)), np.zeros(count))
    signal, unwanted = gain[receiver, beam], np.zeros((count, links))  # for each watt of a beam
    growing, group = np.arange(count), np.zeros((count, 0), int)
    for size in range(1, min(links, max(most, int(cells.least.max(initial=0)))) + 1):
        cell = growing[:, None]
        beam_w = np.minimum(cells.power_w[cell] / size, link_max_w)
        newcomer = np.log2(1 + signal[growing] / (1 / beam_w + unwanted[growing]))  # [cells, n]
        # [cells, k, n] each newcomer's interference at each of the k members.
        added = gain[receiver[cell, group][:, :, None], beam[cell]]
        noise = (1 / beam_w + unwanted[cell, group])[:, :, None] + added
        members = np.log2(1 + signal[cell, group][:, :, None] / noise)
        fits = np.minimum(newcomer, members.min(axis=1, initial=np.inf)) >= min_rate
        np.put_along_axis(fits, group, False, axis=1)
        total = np.where(fits, newcomer + members.sum(axis=1), -1)

        grows = fits.any(axis=1)
        if not grows.any():
            break
        chosen, total, beam_w = total[grows].argmax(axis=1), total[grows].max(axis=1), beam_w[grows]
        growing, group = growing[grows], np.column_stack([group[grows], chosen])
        heard = gain[receiver[growing], beam[growing, chosen][:, None]]
        heard[np.arange(len(growing)), chosen] = 0
        unwanted[growing] += heard

        better = (total > best.sum_rate[growing]) | (size <= cells.least[growing])
        best.link_power_w[growing[better, None], group[better]] = beam_w[better]
        best.sum_rate[growing[better]] = total[better]
    return best
