"""Made-up antenna patterns in the MSI format."""

import numpy as np


def lobe(angle, width, middle=0):
    return np.minimum(12 * (((angle - middle + 180) % 360 - 180) / width) ** 2, 30)


def msi(step=1, gain="15 dBi", turned=0, tilted=0, point="{:g} {:.3f}"):
    angles, lines = np.arange(0, 360, step), ["NAME Made up", "FREQUENCY 3600", f"GAIN {gain}"]
    for name, losses in (("HORIZONTAL", lobe(angles, 60, turned)), ("VERTICAL", lobe(angles, 10, tilted))):
        lines += [f"{name} {len(angles)}", *map(point.format, angles, losses)]
    return "\n".join(lines) + "\n"
