"""Trace paths with Sionna RT, and write them to paths.csv for `pzbf verify --paths`.

Replace SCENE and MASTS with your own.
"""

import csv

import numpy as np
import sionna.rt as rt

SCENE = rt.scene.munich
# Each mast is given by its east, north and height in the scene, in metres, and by the bearing of the radar
# from the mast, in degrees anticlockwise from east.
MASTS = [(8.5, 21, 45, bearing) for bearing in range(0, 360, 30)]
RADAR_M, RADAR_HEIGHT_M = 20_000, 50

scene = rt.load_scene(SCENE)
scene.frequency = 3.625e9
scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
for material in scene.radio_materials.values():
    material.scattering_coefficient = 0.3  # the share of the field that a rough wall scatters
mast, radar = rt.Transmitter("mast", [0, 0, 0]), rt.Receiver("radar", [0, 0, 0])
scene.add([mast, radar])
solver = rt.PathSolver()

with open("paths.csv", "w", newline="") as file:  # noqa: PTH123
    table = csv.writer(file)
    table.writerow(["set", "power_db", "azimuth_deg", "elevation_deg"])
    for number, (east, north, height, bearing) in enumerate(MASTS):
        away = RADAR_M * np.exp(1j * np.radians(bearing))
        mast.position = [east, north, height]
        radar.position = [float(east + away.real), float(north + away.imag), RADAR_HEIGHT_M]
        paths = solver(scene, max_depth=3, diffuse_reflection=True, refraction=False, samples_per_src=20_000)
        valid = paths.valid.numpy().ravel()
        power = sum(part.numpy().astype(float).ravel() ** 2 for part in paths.a)
        direct = valid & (paths.interactions.numpy()[0].ravel() == rt.InteractionType.NONE)
        if not direct.any():
            # This mast has no direct path. Leaving it out is cautious, because the check then never
            # assumes that a site is blocked.
            continue
        azimuth, zenith = (np.degrees(angle.numpy().ravel()) for angle in (paths.phi_t, paths.theta_t))
        for path in np.flatnonzero(valid & (power > 0)):
            power_db = 10 * np.log10(power[path] / power[direct][0])
            turned = (azimuth[path] - azimuth[direct][0] + 180) % 360 - 180
            table.writerow([number, f"{power_db:.1f}", f"{turned:.2f}", f"{90 - zenith[path]:.2f}"])
