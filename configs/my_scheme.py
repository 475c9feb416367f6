"""An example of a scheme of your own: a function that takes a pzbf.Instance and returns the beams."""

import numpy as np

import pzbf


def regularised_zf(instance: pzbf.Instance) -> np.ndarray:
    """Regularised zero forcing that also avoids the protection points, with equal powers.

    Returns complex beams [links, antennas] in square-root watts. The function switches off every link that
    misses its minimum rate, even if that is more links than `instance.max_excluded` allows.
    """
    _, links, antennas = instance.channels.shape
    beams = np.zeros((links, antennas), complex)
    interference = np.zeros(len(instance.limit_w))
    for m in np.unique(instance.serving):
        own = np.flatnonzero(instance.serving == m)
        h = instance.channels[m, own].T / np.sqrt(instance.noise_w[own])
        rays = np.concatenate([instance.leakage[m, :, None], instance.leakage_rays[m]], axis=1)
        a = (rays / np.sqrt(instance.limit_w)[:, None, None]).reshape(-1, antennas).T
        w = np.linalg.solve(h @ h.conj().T + a @ a.conj().T + np.eye(antennas) / instance.budget_w[m], h)
        power = np.minimum(instance.budget_w[m] / len(own), instance.link_max_w[own])
        beams[own] = (w * np.sqrt(power) / np.linalg.norm(w, axis=0)).T
        interference += (abs(rays.conj() @ beams[own].T) ** 2).sum(axis=(1, 2))
        interference += instance.leakage_floor[m] * power.sum()
    # Scale all beams down together until the interference meets the limit at every protection point.
    beams /= np.sqrt((interference / instance.limit_w).max(initial=1))

    # heard[j, l] is the power of beam j at receiver l. Links under min_rate are switched off.
    heard = abs(np.einsum("jlk,jk->jl", instance.channels[instance.serving].conj(), beams)) ** 2
    signal = heard.diagonal()
    rate = np.log2(1 + signal / (heard.sum(axis=0) - signal + instance.noise_w))
    return beams * (rate >= instance.min_rate)[:, None]
