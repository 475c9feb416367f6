"""Scenario files as people type them."""

import json
import warnings

import pytest

import pzbf
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.values import overrides
from tests.helpers import SMALL

CLEAN = """scenario:
  problem: zone
sweep:
  threshold_dbm: [-107, -106]
cases:
  - {scheme: mrc, label: Café}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, *assignments):
        (tmp_path / "mine.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_experiments(tmp_path / "mine.yaml", overrides(list(assignments)))

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, end):
    assert load(CLEAN.replace("\n", end).encode(encoding)) == load(CLEAN)


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("tolerance: 1e-3", "tolerance", 0.001),
        ("frequency_mhz: 3.625e3", "frequency_mhz", 3625),
        ("receivers: 0120", "receivers", 120),
        ("receivers: 1.2e2", "receivers", 120),
        ("threshold_dbm: −107", "threshold_dbm", -107),
        ("threshold_dbm:\u00a0–107\u00a0dBm", "threshold_dbm", -107),
        ("Threshold_dBm: -107 DBM", "threshold_dbm", -107),
        ("gain_ratio: 0,33", "gain_ratio", 0.33),
        ("PROBLEM: Two_Step", "problem", "two-step"),
        ("scheme: “MRC”", "scheme", "mrc"),
        ("protect: centers", "protect", "centres"),
        ("compute_bound: Yes", "compute_bound", True),
        ("max_excluded: ~", "max_excluded", None),
        ("site_category: [A, b]", "site_category", "both"),
        ("area_name: NO", "area_name", "NO"),
        ("centre: [30.5,-87]", "centre", (30.5, -87)),
        ("seed:\t3\t# a tab that does not indent", "seed", 3),
    ],
)
def test_typed_values(load, line, name, value):
    assert load(f"Scenario:\n  {line}\n")[0].cases[0].fixed[name] == value


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("threshold_dbm: {from: -100, to: -104, step: 2 dB}", [-100, -102, -104]),
        ("threshold_dbm: {From: -100, To: -102, Step: -1}", [-100, -101, -102]),
        ("gain_ratio: {from: 0.1, to: 0.7, step: 0.2}", [0.1, 0.3, 0.5, 0.7]),
        ("receivers: {from: 10, to: 35, step: 10}", [10, 20, 30]),
        ("receivers: [1,5, 1]", [1, 5]),
        ("ez_radius_km: [18,20,30]", [18, 20, 30]),
        ("threshold_dbm: [-110,-108]", [-110, -108]),
        ("antennas: 8", [8]),
    ],
)
def test_sweeps(load, axis, values):
    assert list(load(f"sweep:\n  {axis}\n")[0].cases[0].sweep.values()) == [values]


@pytest.mark.parametrize(
    "text", ["", "# nothing\n", "scenario:\nsweep:\ncases:\nplot:\nexperiments:\n", "---\ncases: []\n...\n"]
)
def test_empty_sections_give_the_default_scheme_against_mrc(load, text):
    with pytest.warns(UserWarning, match="is empty"):
        (experiment,) = load(text)
    assert (experiment.name, [case.fixed["scheme"] for case in experiment.cases]) == ("mine", ["fast", "mrc"])


def test_experiments_inherit_and_set_beats_everything(load):
    text = """
    scenario: &shared {seed: 1, antennas: 4, pu_thresholds_dbm: [-130]}
    sweep: {receivers: [10, 20], threshold_dbm: [-1, -2]}
    cases: [{<<: *shared, seed: 5, scheme: paper, label: Proposed}]
    experiments:
      a:
      b: {scenario: {receivers: 30}}
    """
    a, b = (experiment.cases[0] for experiment in load(text, "threshold_dbm=-99 dBm", "SCHEME=zf"))
    assert (a.sweep, b.sweep, b.fixed["receivers"]) == ({"receivers": [10, 20]}, {}, 30)
    scenario = pzbf.Scenario(**a.fixed)
    assert (scenario.seed, scenario.antennas, scenario.threshold_dbm, a.label) == (
        5,
        4,
        -99,
        "Proposed [scheme=zf]",
    )


BOMB = "a: &a0 [x, x]\n" + "".join(f"k{i}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenario:\n  treshold_dbm: -1\n", ["line 2", "'threshold_dbm'"]),
        ("senario: {}\n", ["line 1", "'scenario'"]),
        ("antennas: 4\n", ["under 'scenario'"]),
        ("scenario:\n  seed: 1\n  Seed: 2\n", ["line 3", "duplicate", "line 2"]),
        ("scenario:\n\tseed: 1\n", ["line 2", "tab"]),
        ("scenario:\n  threshold_dbm: -107 dBW\n", ["line 2", "wrong unit", "dBm"]),
        ("scenario:\n  ez_radius_km: 20 m\n", ["wrong unit", "km"]),
        ("sweep:\n  gain_ratio: [0,33, 0,63]\n", ["line 2", "decimal comma"]),
        ("sweep:\n  threshold_dbm: [-107,5]\n", ["decimal comma"]),
        ("sweep:\n  gain_ratio: {from: 0.1, to: 1, step: 0,5}\n", ["decimal comma"]),
        ("scenario:\n  frequency_mhz: 3,625\n", ["ambiguous", "3625"]),
        ("scenario:\n  antennas: [4, 8]\n", ["line 2", "sweep"]),
        ("scenario:\n  antenna_spacing: 0.4\n", ["antenna_spacing", "0.5"]),
        ("scenario:\n  antenna_rows: 3\n", ["antenna_rows", "does not divide", "1, 2, 4, 8, 16"]),
        ("scenario: {antenna_rows: 4, antenna_spacing: 0.7}\n", ["antenna_spacing 0.5"]),
        ("scenario:\n  scatter_spread_deg: 10\n", ["needs scatter_db"]),
        ("scenario:\n  protection_quantile: 95\n", ["protection_quantile", "0.999"]),
        ("scenario: {antennas: 1024, antenna_spacing: 9, tilt_error_deg: 1}\n", ["pointing errors", "4 GiB"]),
        ("scenario:\n  antennas: 2.5\n", ["whole number"]),
        ("scenario:\n  noise_dbm: .nan\n", ["not a number"]),
        ("scenario:\n  noise_dbm:\n", ["no value"]),
        ("scenario:\n  candidate_cells: 50\n", ["square", "49"]),
        ("sweep:\n  ez_radius_km: [20, 5]\n", ["ez_radius_km=5", "outside the EZ"]),
        ("scenario:\n  scheme: fsat\n", ["'fast'"]),
        ("scenario: {seed:1}\n", ["space after the colon"]),
        ("sweep:\n  seed: {from: 1, to: 5, step: 0}\n", ["step of 0"]),
        ("sweep:\n  seed: []\n", ["no values"]),
        ("plot: {y: sumrate}\n", ["'sum_rate'"]),
        ("scenario: [unclosed\n", ["not valid YAML"]),
        ("scenario: !!python/object:os.getcwd {}\n", ["tag"]),
        ("seed: 1\n---\nseed: 2\n", ["second document"]),
        ("experiments:\n  ../escape: {}\n", ["line 2", "file name"]),
        ("experiments:\n  a: {}\n  A: {}\n", ["duplicate"]),
        pytest.param("#" * 2**21, ["limit on file size"], id="size"),
        pytest.param("a: " + "[" * 100_000, ["limit of 20 levels"], id="nesting"),
        pytest.param(BOMB, ["aliases", "limit"], id="aliases"),
        ("a: &a [*a]\n", ["alias"]),
        ("sweep:\n  seed: {from: 0, to: 4e9}\n", ["limit of 1,000,000"]),
        ("scenario: {draws: 1000}\nsweep:\n  seed: {from: 0, to: 5000}\n", ["limit", "1,000,000"]),
        pytest.param(
            "cases:\n" + "- sweep: {seed: {from: 1, to: 200000}}\n" * 9000, ["line 7", "limit"], id="cases"
        ),
        ("scenario: {transmitters: 50000, receivers: 450000}\n", ["memory", "4 GiB"]),
    ],
)
def test_mistakes_get_one_message_and_touch_nothing(cli, tmp_path, text, words):
    (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
    ran = cli("run", "mine.yaml")
    assert (ran.status, len(ran.err.splitlines())) == (2, 1)
    assert all(word in ran.err for word in words), ran.err
    assert [path.name for path in tmp_path.iterdir()] == ["mine.yaml"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.yaml"], "no such file"),
        (["fig33"], "'fig3'"),
        (["quick", "--set", "antenas=4"], "'antennas'"),
        (["quick", "--set", "antennas"], "KEY=VALUE"),
        (["quick", "--set", "antennas=[4,8]"], "sweep"),
    ],
)
def test_mistakes_on_the_command_line(cli, arguments, words):
    ran = cli("run", *arguments)
    assert ran.status == 2 and words in ran.err


def test_python_gets_the_same_checks():
    for bad in (
        {"antenas": 4},
        {"antennas": 0},
        {"antennas": True},
        {"noise_dbm": float("nan")},
        {"seed": [1, 2]},
    ):
        with pytest.raises(pzbf.InputError):
            pzbf.Scenario(**bad)
    assert pzbf.Scenario(propagation="itm").extra_loss_db == 0
    assert pzbf.Scenario(propagation="itm", extra_loss_db=29.4).given()["extra_loss_db"] == 29.4


def test_a_warning_points_at_the_callers_line_once(tmp_path):
    (tmp_path / "s.yaml").write_bytes(
        b"# caf\xe9\nscenario: " + json.dumps(SMALL | {"scheme": "mrc"}).encode()
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pzbf.run(tmp_path / "s.yaml")
    assert [each.filename for each in caught] == [__file__]
