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


# Half and twice the antennas that we assume, and a step to either side of each value of the paper's preset.
VARIANTS = [
    Variant(setting, value)
    for setting, values in {
        "antennas": (8, 32),
        "gain_ratio": (0.5, 0.66),
        "cell_size_km": (1.6, 2.0),
        "extra_loss_db": (29.0, 31.0),
    }.items()
    for value in values
]
