"""What the sensitivity study varies: the terms that its run and its report share."""

from dataclasses import dataclass

SUBFOLDER = "sensitivity"  # of the results
GRID = {"threshold_dbm": 1, "receivers": 10}  # the steps in which the paper states its values
STAND_IN = "fast"  # for the scheme paper, where that would be slow


@dataclass(frozen=True)
class Variant:
    setting: str
    value: float

    @property
    def name(self) -> str:
        return f"{self.setting}-{self.value:g}"


# Half and twice the default; and the two gain ratios that the paper itself tries in Fig. 7.
VARIANTS = [
    Variant(setting, value)
    for setting, values in {
        "antennas": (8, 32),
        "gain_ratio": (0.33, 0.63),
        "cell_size_km": (0.5, 2.0),
    }.items()
    for value in values
]
