"""The aims that beams can be designed for."""

SUM_RATE, FAIR, MAX_MIN = OBJECTIVES = "sum-rate", "fair", "max-min"
