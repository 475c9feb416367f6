"""The claims' measures, and the sensitivity study."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from pzbf.report import claims
from pzbf.report.claim_measures import MEASURES, on_grid, sweep_step
from pzbf.report.claims import judge
from pzbf.runs import sensitivity
from pzbf.runs.sensitivity import FITTED_TO, mrc_cutoff_dbm, refitted_loss_db
from pzbf.settings.variants import VARIANTS, Variant
from tests.helpers import ROOT, run


def test_a_cutoff_is_read_at_whole_db_however_fine_the_sweep():
    thresholds = [tenth / 10 for tenth in range(-1060, -1019)]
    rows = pd.DataFrame({"threshold_dbm": thresholds, "candidate_cells": 9})
    rows = on_grid(rows.assign(zone_cells=9 * (rows["threshold_dbm"] > -104.75)), "threshold_dbm")
    check = {"x": "threshold_dbm", "zone": "some"}
    assert (MEASURES["lowest"](rows, check), sweep_step(rows, check)) == (-104, 1)


@pytest.mark.parametrize(("history", "steps"), [([50, 99, 99.95, 100], 3), ([100, 100], 1), ([1, 2, 3], 3)])
def test_the_iterations_to_converge_include_the_one_that_shows_convergence(history, steps):
    assert MEASURES["settling"](pd.DataFrame({"history": [history]}), {"share": 0.001}) == steps


@pytest.mark.parametrize(
    "variant",
    [each for each in VARIANTS if each.setting != "extra_loss_db"],
    ids=lambda variant: variant.name,
)
def test_the_refitted_loss_restores_mrcs_cutoff(variant):
    changed, cutoff = {variant.setting: variant.value}, mrc_cutoff_dbm({})
    sweep = {"threshold_dbm": [cutoff - 0.001, cutoff + 0.001]}
    cells = run(sweep, **FITTED_TO, **changed, extra_loss_db=refitted_loss_db(changed))["zone_cells"]
    assert cells[0] == 0 < cells[1] and -105 < cutoff <= -104


def test_a_variant_keeps_the_values_that_the_paper_gives_a_panel():
    (study,) = [each for each in sensitivity.experiments() if each.name == "gain_ratio-0.66"]
    ratios = {(case.label, case.fixed["gain_ratio"]) for case in study.cases}
    assert {ratio for panel, ratio in ratios if panel == "fig4a"} == {0.66} and ("fig7a", 0.33) in ratios


def test_the_study_is_computed_and_says_which_verdicts_survive(cli, monkeypatch):
    variants = [Variant("antennas", 32), Variant("gain_ratio", 0.33)]
    monkeypatch.setattr(sensitivity, "CONFIGS", ["fig5"])
    for module in (sensitivity, claims):
        monkeypatch.setattr(module, "VARIANTS", variants)

    def claim_11(*flags):
        return json.loads(cli("claims", "--json", *flags).out)[10]

    cli("run", "fig5", "--jobs", 1)
    assert (claim_11()["verdict"], claim_11()["survives"], claim_11()["variants"]) == ("fitted", None, [])
    claim = claim_11("--sensitivity", "--jobs", 1)
    assert (claim["survives"], claim["sensitivity"]) == (False, "differs with gain_ratio 0.33")
    assert claim["variants"][0]["extra_loss_db"] == pytest.approx(30 + 3.0103)
    assert "varied differs with gain_ratio 0.33" in cli("claims").out

    Path("results/sensitivity/gain_ratio-0.33.parquet").unlink()
    assert (claim_11()["survives"], claim_11()["sensitivity"]) == (None, "not known with gain_ratio 0.33")
    variants.pop()
    assert claim_11()["survives"] is True


@pytest.fixture(scope="module")
def committed_claims():
    return claims.score_claims(ROOT / "results")


def test_the_committed_claims_say_which_are_evidence_and_rest_on_several_draws(committed_claims):
    scored = {claim.id: claim for claim in committed_claims}
    assert [number for number, claim in scored.items() if not claim.evidence] == [5, 11, 14]
    assert [number for number, claim in scored.items() if claim.verdict == "fitted"] == [5, 11, 14]
    assert [number for number, claim in scored.items() if claim.verdict == "differs"] == [4, 13]
    links = pd.read_parquet(ROOT / "results" / "fig3b.parquet")["links_served"]
    assert len(links) > 2 and scored[4].values[0] == pytest.approx(108 - links.mean())


def test_the_committed_study_judges_every_claim_in_every_variant(committed_claims):
    assert len(committed_claims) == 19 and VARIANTS
    for claim in committed_claims:
        assert len(claim.variants) == len(VARIANTS)
        assert "missing" not in {variant.verdict for variant in claim.variants}


def test_a_result_without_mrc_peak_has_claim_3_judged_on_mrc(tmp_path):
    shutil.copy(ROOT / "results" / "fig3a.parquet", tmp_path)
    assert claims.score_claims(tmp_path)[2].verdict == "reproduced"
    table = pq.read_table(tmp_path / "fig3a.parquet")
    pq.write_table(table.filter(pc.field("scheme") != "mrc-peak"), tmp_path / "fig3a.parquet")
    claim = claims.score_claims(tmp_path)[2]
    assert claim.verdict == "differs" and "peak" not in claim.ours


def test_claims_follow_the_results(cli):
    shutil.copytree(ROOT / "results", "results", ignore=shutil.ignore_patterns("sensitivity"))
    before = json.loads(cli("claims", "--json").out)
    assert [claim["id"] for claim in before] == list(range(1, 20)) and before[4]["verdict"] == "fitted"
    table = pq.read_table("results/fig3a.parquet")
    halved = table.set_column(
        table.schema.get_field_index("sum_rate"), "sum_rate", pa.array(table["sum_rate"].to_numpy() / 2)
    )
    pq.write_table(halved, "results/fig3a.parquet")
    after = json.loads(cli("claims", "--json").out)[1]
    assert (before[1]["verdict"], after["verdict"]) == ("exceeded", "differs")
    assert after["values"] == pytest.approx([before[1]["values"][0] / 2])
    Path("results/fig5b.parquet").unlink()
    ran = cli("claims")
    assert ran.status == 2 and "pzbf run fig5" in ran.err and "1 missing" in ran.out


@pytest.mark.parametrize(
    ("ours", "better", "verdict"),
    [
        (-109, "lower", "reproduced"),
        (-110, "lower", "exceeded"),
        (-106, "lower", "differs"),
        (-110, None, "differs"),
    ],
)
def test_a_verdict_follows_the_tolerance_and_the_better_direction(ours, better, verdict):
    assert judge(ours, -108, 1, better) == verdict
