"""The instances that the benchmarks and some tests solve."""

from typing import Any

import numpy as np

import pzbf
from pzbf.core.arrays import Array
from pzbf.problems.beams import LinkLimits, make_instance
from pzbf.protection.protection import Protection
from pzbf.world.channels import Draw
from pzbf.world.world import World


def ring_instance(draw: int = 0, **settings: Any) -> pzbf.Instance:
    """A draw of the paper's ring, with its cells' centres protected."""
    world = World(pzbf.Scenario(**settings))
    protection = Protection(world)
    constraints = protection.constraints(world.cell_km, np.full(len(world.cell_km), protection.limit_w))
    return make_instance(Draw(world, draw), LinkLimits.of(world), constraints)


def _gaussian(generator: np.random.Generator, *shape: int) -> Array:
    return generator.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def quiet_instance(seed: int) -> pzbf.Instance:
    """Twenty links that would interfere strongly, held far under the noise by 60 points."""
    generator = np.random.default_rng(seed)
    channels, leakage = _gaussian(generator, 5, 20, 8), _gaussian(generator, 5, 60, 8)
    caps = generator.uniform(0.05, 1, 20)
    return pzbf.Instance(channels, np.arange(20) % 5, 0.05, 1, leakage, 1e-5, link_max_w=caps)


def coupled_instance(seed: int) -> pzbf.Instance:
    """Two to four transmitters that interfere with each other, under limits that bind; a third have caps."""
    generator = np.random.default_rng(seed)
    m, each, points = (int(generator.integers(low, high)) for low, high in ((2, 5), (1, 4), (2, 8)))
    k, serving = int(generator.choice([2, 4, 6])), np.repeat(np.arange(m), each)
    strength = np.where(serving == np.arange(m)[:, None], 1, generator.choice([0.1, 0.3, 1]))
    strength = strength * 10 ** generator.uniform(-0.5, 0.5, len(serving))
    channels = strength[:, :, None] * _gaussian(generator, m, len(serving), k)
    noise, limit = 10 ** generator.uniform([-4, -3], [-1, -1])
    caps = generator.uniform(0.05, 1, len(serving)) if seed % 3 == 0 else None
    leakage = _gaussian(generator, m, points, k)
    return pzbf.Instance(channels, serving, noise, 1, leakage, limit, link_max_w=caps)


def small_instance(seed: int) -> pzbf.Instance:
    """Up to 20 links, at SNRs from -25 to 45 dB, with any coupling; some have caps or least rates."""
    generator = np.random.default_rng(seed)
    m, links = int(generator.integers(1, 6)), int(generator.integers(2, 21))
    k, points = int(generator.choice([1, 2, 4, 8])), int(generator.choice([0, 3, 20, 60]))
    serving, coupling = generator.integers(m, size=links), generator.choice([1e-3, 0.03, 0.3, 1])
    snr, limit = 10 ** generator.uniform([-2.5, -4], [4.5, 0.5])
    strength = np.where(serving == np.arange(m)[:, None], 1, coupling) * 10 ** generator.uniform(
        -0.5, 0.5, links
    )
    channels = strength[:, :, None] * _gaussian(generator, m, links, k)
    caps = generator.uniform(0.05, 1, links) if generator.random() < 0.4 else None
    least = np.log2(1 + snr * min(limit, 1)) / 6 * (generator.random() < 0.35)
    leakage = _gaussian(generator, m, points, k)
    return pzbf.Instance(channels, serving, 1 / snr, 1, leakage, limit, link_max_w=caps, min_rate=least)
