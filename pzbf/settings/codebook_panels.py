"""The panels for which 3GPP defines a codebook, and the rules of `scheme: codebook`."""

import math

from pzbf.core.errors import InputError

CODEBOOK = "codebook"
# (N1, N2), the columns and rows of ports in one polarisation: TS 38.214, Table 5.2.2.2.1-2.
SHAPES = (
    *((2, 1), (2, 2), (4, 1), (3, 2), (6, 1), (4, 2), (8, 1)),
    *((4, 3), (6, 2), (12, 1), (4, 4), (8, 2), (16, 1)),
)


def nearest_shape(columns: int, rows: int) -> tuple[int, int]:
    """The standard's (N1, N2) whose sides differ from these by the least factors."""
    return min(SHAPES, key=lambda shape: math.hypot(math.log(shape[0] / columns), math.log(shape[1] / rows)))


def check_codebook_panel(antennas: int, rows: int, spacing: float) -> None:
    columns = antennas // rows
    if (columns, rows) not in SHAPES:
        n1, n2 = nearest_shape(columns, rows)
        raise InputError(
            f"scheme: codebook needs a panel of 3GPP's Type I codebook (TS 38.214, Table 5.2.2.2.1-2), and "
            f"{rows} × {columns} (rows × columns) is none. The nearest is {n2} × {n1}, or (N1, N2) = "
            f"({n1}, {n2}): set antennas: {n1 * n2} and antenna_rows: {n2}"
        )
    if spacing != 0.5:
        raise InputError(
            "scheme: codebook needs antenna_spacing 0.5; at other spacings the elements couple, and the "
            "power that a beam radiates is not the power at its ports"
        )
