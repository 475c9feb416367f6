"""Instances, and a scorer that shares no code with pzbf's evaluator."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import pzbf

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
PUBLIC_DATA = ROOT.parent / "shared"
needs_public_data = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(),
    reason="needs third-party data that pzbf may not distribute; for the comparisons that anyone can run, "
    "see 'Compare with WInnForum and NTIA' in docs/how-to/contribute.md",
)

HUNG_SECONDS = 300  # a process that takes this long has hung; no test depends on a shorter time
SMALL = {"transmitters": 3, "receivers": 9, "antennas": 6, "candidate_cells": 9}
SMALL_YAML = "transmitters: 3, receivers: 9, antennas: 6, candidate_cells: 9"
OBJECTIVES = ("sum-rate", "fair", "max-min")


def complex_normal(generator, *shape):
    return (generator.normal(size=shape) + 1j * generator.normal(size=shape)) / np.sqrt(2)


def random_fields(seed, coupling=None):
    """A small instance in realistic units, with each optional field present about half the time."""
    generator = np.random.default_rng(seed)
    m, links, k, c = (int(generator.integers(1, top)) for top in (4, 8, 5, 6))
    serving = generator.integers(m, size=links)
    coupling = generator.choice([1e-4, 1e-3, 0.3]) if coupling is None else coupling
    strength = np.where(serving == np.arange(m)[:, None], 1, coupling) * 10 ** generator.uniform(
        -0.5, 0.5, links
    )
    fields = {
        "channels": 1e-5 * strength[:, :, None] * complex_normal(generator, m, links, k),
        "serving": serving,
        "noise_w": 1e-12 * generator.uniform(0.5, 2, links),
        "budget_w": generator.uniform(1, 20, m),
    }
    if generator.random() < 0.8:
        fields["leakage"] = 1e-8 * complex_normal(generator, m, c, k)
        fields["limit_w"] = 10 ** generator.uniform(-17, -14, c)
        if generator.random() < 0.5:
            fields["leakage_floor"] = 1e-18 * generator.random((m, c))
    optional = {
        "link_max_w": generator.uniform(0.1, 5, links),
        "min_rate": generator.uniform(0, 2, links),
        "max_excluded": int(generator.integers(links + 1)),
    }
    return fields | {name: value for name, value in optional.items() if generator.random() < 0.5}


def random_instance(seed, coupling=None, **changes):
    return pzbf.Instance(**random_fields(seed, coupling) | changes)


def rates(instance, beams):
    rate = []
    for link, noise in enumerate(instance.noise_w):
        heard = [
            abs(np.vdot(instance.channels[m, link], w)) ** 2
            for m, w in zip(instance.serving, beams, strict=True)
        ]
        rate.append(np.log2(1 + heard[link] / (sum(heard[:link] + heard[link + 1 :]) + noise)))
    return np.array(rate)


def assert_keeps_every_limit(instance, beams):
    power = np.linalg.norm(beams, axis=1) ** 2
    assert np.isfinite(power).all()
    assert (power <= instance.link_max_w).all()
    for m, budget in enumerate(instance.budget_w):
        assert power[instance.serving == m].sum() <= budget
    direct = abs(np.einsum("lck,lk->lc", instance.leakage[instance.serving].conj(), beams)) ** 2
    assert (direct.sum(axis=0) + power @ instance.leakage_floor[instance.serving] <= instance.limit_w).all()
    assert (rates(instance, beams) >= instance.min_rate - 1e-6)[power > 0].all()
    assert (power == 0).sum() <= instance.max_excluded


def run(sweep=None, **settings):
    return pzbf.run(pzbf.Scenario(**settings), sweep=sweep)


def assert_same_rows(first, second):
    one, two = (pd.read_parquet(path).drop(columns="seconds") for path in (first, second))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def wait_for(condition):
    deadline = time.monotonic() + HUNG_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def allowed_beams(line):
    """[n, K] the weights that a line of an exported codebook allows, in pzbf's order of antennas."""
    wide, high = 4 * line.n1, 4 * line.n2 if line.n2 > 1 else 1
    row, column = np.divmod(np.arange(line.n1 * line.n2), line.n1)
    bits = [bit for bit in range(wide * high) if int(line.bitmap, 16) >> bit & 1]
    turns = np.array([bit // high * column / wide + bit % high * row / high for bit in bits])
    return np.exp(2j * np.pi * turns) / np.sqrt(len(row))


def panel(rows, columns, tilt_deg, azimuth, elevation):
    """[..., K] the steering vector of tilted sectors, by turning the direction with a rotation matrix."""
    azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
    level = np.cos(elevation)
    direction = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)
    own = direction @ Rotation.from_euler("y", tilt_deg, degrees=True).as_matrix()
    phi, theta = np.degrees(np.arctan2(own[..., 1], own[..., 0])), np.degrees(np.arcsin(own[..., 2]))
    gain_db = 8 - np.minimum(12 * (phi / 65) ** 2 + 12 * (theta / 65) ** 2, 30)
    places = [(0, column, row) for row in range(rows) for column in range(columns)]
    return 10 ** (gain_db[..., None] / 20) * np.exp(1j * np.pi * own @ np.transpose(places))
