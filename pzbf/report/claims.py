"""Score the claims in claims.yaml against a folder of results, and against its sensitivity study."""

import json
import math
import re
import textwrap
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from pzbf.formats.search_folders import PACKAGED
from pzbf.report.claim_measures import MEASURES, Check, NotShown, on_grid, sweep_step
from pzbf.scenarios.config import load_experiments
from pzbf.settings.variants import STAND_IN, SUBFOLDER, VARIANTS, Variant
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import StoredResult

CLAIMS_FILE = Path(__file__).with_name("claims.yaml")
VERDICTS = ("reproduced", "exceeded", "fitted", "differs", "missing")

Claim = dict[str, Any]  # an entry of claims.yaml
Panels = Callable[[str], StoredResult]  # finds a panel's result by its name, or raises NotShown


@dataclass(frozen=True)
class Varied:
    """A claim's outcome with one assumed setting changed."""

    setting: str
    value: float
    extra_loss_db: float | None  # as refitted; None if the variant has no result
    verdict: str
    ours: str


@dataclass(frozen=True)
class ScoredClaim:
    id: int
    panel: str
    paper: str
    ours: str
    verdict: str
    reason: str
    values: list[float]
    command: str  # makes the results that it needs
    evidence: bool = True  # no setting was fitted to it
    survives: bool | None = None  # every variant gives the same verdict; None if that is not known
    sensitivity: str = ""  # the same in words; empty without the study
    variants: list[Varied] = field(default_factory=list)


@cache
def read_claims() -> list[Claim]:
    return yaml.safe_load(CLAIMS_FILE.read_text(encoding="utf-8"))


def score_claims(folder: Path) -> list[ScoredClaim]:
    @cache
    def read(name: str) -> StoredResult:
        path = folder / f"{name}.parquet"
        if not path.is_file():
            raise NotShown(f"{path} is missing")
        return StoredResult.read(ResultFile(path))

    as_packaged = cache(lambda panel: _is_as_packaged(read(panel)))
    scored = []
    for claim in read_claims():
        score = replace(_score(claim, read), evidence=not claim.get("fitted"))
        if score.verdict != "missing" and not as_packaged(score.panel):
            remark = f"{score.panel} was run with settings that differ from the packaged ones."
            score = replace(score, reason=f"{score.reason} {remark}".strip())
        elif score.verdict != "missing":  # the study varies the packaged settings, so it speaks only for them
            score = _with_variants(score, [_vary(claim, variant, read) for variant in VARIANTS])
        scored.append(score)
    return scored


def _config(panel: str) -> str:
    return re.sub("[a-z]$", "", panel)


def _selected(rows: pd.DataFrame, check: Check) -> pd.DataFrame:
    for setting, value in check.get("where", {}).items():
        rows = rows[rows[setting] == value]
    return rows


def _score(claim: Claim, panels: Panels) -> ScoredClaim:
    panel, verdicts, values = claim["result"], set(), []
    phrases: dict[str, None] = {}

    def measure(check: Check) -> tuple[float, pd.DataFrame, Check]:
        name: str = check.get("result") or panel
        source = panels(name)
        check = check | {"x": next(iter(source.swept), None)}
        rows = _selected(on_grid(source.frame, check["x"]), check)
        if rows.empty and "otherwise" in check:
            check |= check["otherwise"]
            rows = _selected(on_grid(source.frame, check["x"]), check)
        try:
            if rows.empty or (rows["status"] == "failed").any():
                raise NotShown("it lacks the rows needed, or they failed")
            value = MEASURES[check["measure"]](rows, check)
            if not math.isfinite(value):
                raise NotShown("its rows have no such value")
        except NotShown as error:
            raise NotShown(f"{name} cannot be used: {error}") from None
        phrase = f"{check['name']}: {value:.4g} {check.get('unit', '')}".strip()
        phrases[phrase.replace(": -", ": −").replace(" %", "%")] = None
        values.append(value)
        return value, rows, check

    command = f"pzbf run {_config(panel)}"
    try:
        for listed in claim["checks"]:
            ours, rows, check = measure(listed)
            if "above" in check:
                above = check["above"]
                other = measure(check | above)[0] if isinstance(above, dict) else above
                passed = ours > other + _tolerance(check.get("by", 0), other)
                verdicts.add("reproduced" if passed else "differs")
            elif "paper" in check:
                within = sweep_step(rows, check) if check["within"] == "step" else check["within"]
                tolerance = _tolerance(within, check["paper"])
                verdicts.add(judge(ours, check["paper"], tolerance, check.get("better")))
    except NotShown as error:
        reason = f"{error}; run '{command}'"
        return ScoredClaim(claim["id"], panel, claim["paper"], "", "missing", reason, [], command)

    verdict: str = next(word for word in ("differs", "exceeded", "reproduced") if word in verdicts)
    why = claim.get("why", "Outside the tolerance.") if verdict == "differs" else ""
    reason = f"{why} {claim.get('note', '')}".strip()
    verdict = "fitted" if claim.get("fitted") and verdict != "differs" else verdict
    return ScoredClaim(
        claim["id"], panel, claim["paper"], "; ".join(phrases), verdict, reason, values, command
    )


def _tolerance(within: str | float, reference: float) -> float:
    return abs(reference) * float(within[:-1]) / 100 if isinstance(within, str) else within


def judge(ours: float, paper: float, tolerance: float, better: str | None) -> str:
    if abs(ours - paper) <= tolerance:
        return "reproduced"
    return "exceeded" if better == ("higher" if ours > paper else "lower") else "differs"


def _is_as_packaged(result: StoredResult) -> bool:
    config = PACKAGED / f"{_config(result.name)}.yaml"
    packaged = load_experiments(config) if config.is_file() else []
    cases = [each.as_json()["cases"] for each in packaged if each.name == result.name]
    return cases == [result.metadata["experiment"]["cases"]]


def _panel_of(study: StoredResult, name: str) -> StoredResult:
    """The rows of a variant's result that stand for one panel, with the stand-in under the name of paper."""
    rows = study.frame[study.frame["label"] == name]
    return replace(study, frame=rows.assign(scheme=rows["scheme"].replace(STAND_IN, "paper")))


def _vary(claim: Claim, variant: Variant, read: Panels) -> Varied:
    try:
        study = read(f"{SUBFOLDER}/{variant.name}")
        if study.frame["preset"].isna().any():
            raise NotShown("an earlier release made it, round other values")
    except NotShown:
        return Varied(variant.setting, variant.value, None, "missing", "")
    judged = [check for check in claim["checks"] if "paper" in check or "above" in check]
    score = _score(claim | {"checks": judged}, partial(_panel_of, study))
    loss = float(study.frame["extra_loss_db"].iloc[0])
    return Varied(variant.setting, variant.value, loss, score.verdict, score.ours)


def _with_variants(score: ScoredClaim, variants: list[Varied]) -> ScoredClaim:
    if all(varied.extra_loss_db is None for varied in variants):
        return score
    changes = []
    for verdict in VERDICTS:
        names = [f"{each.setting} {each.value:g}" for each in variants if each.verdict == verdict]
        if names and verdict != score.verdict:
            changes.append(f"{verdict.replace('missing', 'not known')} with {', '.join(names)}")
    others = {varied.verdict for varied in variants} - {score.verdict}
    survives = None if others == {"missing"} else not others
    words = f"survives all {len(variants)} variants" if survives else "; ".join(changes)
    return replace(score, survives=survives, sensitivity=words, variants=variants)


def tally(scored: list[ScoredClaim]) -> str:
    counts = Counter(claim.verdict for claim in scored)
    return ", ".join(
        f"{counts[word]} {word.replace('differs', 'differ')}" for word in VERDICTS if counts[word]
    )


def evidence(scored: list[ScoredClaim]) -> str:
    """Which claims can speak for the reproduction, and how many of those hold."""
    fitted = ", ".join(str(claim.id) for claim in scored if not claim.evidence)
    others = [claim for claim in scored if claim.evidence]
    held = sum(claim.verdict in ("reproduced", "exceeded") for claim in others)
    return (
        f"We fitted settings to claims {fitted}, so only the other {len(others)} claims count as evidence, "
        f"and {held} of those hold."
    )


def as_json(scored: list[ScoredClaim]) -> str:
    return json.dumps([asdict(claim) for claim in scored], indent=1)


def as_text(scored: list[ScoredClaim]) -> str:
    lines = []
    for claim in scored:
        lines.append(f"{claim.id:>2}  {claim.verdict.upper()}  ({claim.panel})")
        parts = {"paper": claim.paper, "ours": claim.ours, "note": claim.reason, "varied": claim.sensitivity}
        for title, text in parts.items():
            lines += textwrap.wrap(
                text,
                110,
                initial_indent=f"    {title:<7}",
                subsequent_indent=" " * 11,
                break_on_hyphens=False,
            )
    varied = [claim for claim in scored if claim.variants]
    survival = (
        f"{sum(bool(claim.survives) for claim in varied)} of {len(varied)} verdicts survive every variant"
        if varied
        else "'pzbf claims --sensitivity' tests whether the verdicts survive other assumed settings"
    )
    return "\n".join([*lines, "", evidence(scored), survival, f"{len(scored)} claims: {tally(scored)}"])


def missing_results(scored: list[ScoredClaim], folder: Path) -> str:
    """One command that makes every missing result, or nothing if none is missing."""
    configs = dict.fromkeys(_config(claim.panel) for claim in scored if claim.verdict == "missing")
    out = "" if folder == Path("results") else f" --out {folder}"
    return f"some claims have no result; make them with: pzbf run {' '.join(configs)}{out}" if configs else ""
