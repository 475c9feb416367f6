"""Strategies that draw settings, and a seeded loop over them.

PZBF_EXAMPLES multiplies the number of examples, and PZBF_SEED picks other ones, for a longer search.
"""

import os

import hypothesis
from hypothesis import strategies as st

from tests.helpers import OBJECTIVES

POINTING = {"array_error_db": -20, "azimuth_error_deg": 2, "tilt_error_deg": 1}


def one_of(**choices):
    """A strategy for a dictionary that has one of the listed values for each setting."""
    return st.fixed_dictionaries({name: st.sampled_from(values) for name, values in choices.items()})


def merged(*parts):
    """A strategy for one dictionary of settings, from strategies for several."""
    return st.tuples(*parts).map(lambda drawn: {name: part[name] for part in drawn for name in part})


# Each shape is one that 3GPP's codebook has.
SHAPES = st.sampled_from(
    [{"antennas": k, "antenna_rows": rows} for k, rows in [(4, 1), (4, 2), (6, 2), (8, 1)]]
)
SUBARRAYS = st.sampled_from([{}, {"subarray_elements": 2, "subarray_tilt_deg": 4}])
PANELS = merged(SHAPES, SUBARRAYS, one_of(element=["sector", "isotropic"], downtilt_deg=[10, 0]))
CITY = POINTING | {"surroundings": "city"}
FIELDS = st.sampled_from([CITY, {"surroundings": "city"}, POINTING | {"scatter_db": -13}, POINTING, {}])
SCHEMES = one_of(scheme=["fast", "blind", "zf", "mrc"], objective=OBJECTIVES)
DESIGNS = {
    "central": SCHEMES,
    "grants": merged(SCHEMES, one_of(coordination=["grants"], grant_sectors=[4, 1, 9])),
    "codebook": one_of(scheme=["codebook"], restrict_beams=[True, False], grant_sectors=[4, 1]),
}


def judge_examples(strategy, judge, count):
    """Call `judge` on `count` dictionaries of settings. Returns each one, with what `judge` returned.

    The caller asserts on that list that enough examples were feasible and bound by the limit.
    """
    judged = []

    @hypothesis.seed(int(os.environ.get("PZBF_SEED", 0)))
    @hypothesis.settings(
        max_examples=count * int(os.environ.get("PZBF_EXAMPLES", 1)), phases=[hypothesis.Phase.generate]
    )
    @hypothesis.given(strategy)
    def judge_one(settings):
        judged.append((settings, judge(settings)))

    judge_one()
    return judged


def assert_most(judged, condition, share=0.7):
    """At least `share` of the verdicts that `judge_examples` returned meet `condition`."""
    verdicts = [verdict for _, verdict in judged]
    assert sum(map(condition, verdicts)) >= share * len(verdicts) > 0, verdicts
