"""Score the claims in claims.yaml against a folder of results."""

import json
import math
import re
import textwrap
from collections import Counter
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from pzbf.report.measures import MEASURES, Check, NotShown, sweep_step
from pzbf.scenarios.config import load_experiments
from pzbf.scenarios.packaged import FOLDER
from pzbf.store.resultfile import ResultFile
from pzbf.store.results import Result

CLAIMS_FILE = Path(__file__).with_name("claims.yaml")
VERDICTS = ("reproduced", "exceeded", "fitted", "differs", "missing")


@dataclass(frozen=True)
class Scored:
    id: int
    panel: str
    paper: str
    ours: str
    verdict: str
    reason: str
    values: list[float]
    command: str  # makes the results that it needs


def score_claims(folder: Path) -> list[Scored]:
    @cache
    def result(name: str) -> Result:
        path = folder / f"{name}.parquet"
        if not path.is_file():
            raise NotShown(f"{path} is missing")
        return Result.read(ResultFile(path))

    return [_score(claim, result) for claim in yaml.safe_load(CLAIMS_FILE.read_text(encoding="utf-8"))]


def _config(panel: str) -> str:
    return re.sub("[a-z]$", "", panel)


def _score(claim: dict[str, Any], result: Any) -> Scored:
    panel, verdicts, values = claim["result"], set(), []
    phrases: dict[str, None] = {}

    def measure(check: Check) -> tuple[float, pd.DataFrame]:
        source = result(check.setdefault("result", panel))
        rows, check["x"] = source.frame, next(iter(source.swept), None)
        for name, value in check.get("where", {}).items():
            rows = rows[rows[name] == value]
        try:
            if rows.empty or (rows["status"] == "failed").any():
                raise NotShown("it lacks the rows needed, or they failed")
            value = MEASURES[check["measure"]](rows, check)
            if not math.isfinite(value):
                raise NotShown("its rows have no such value")
        except NotShown as error:
            raise NotShown(f"{source.name} cannot be used: {error}") from None
        phrases[f"{check['name']}: {value:.4g} {check.get('unit', '')}".strip().replace(": -", ": −")] = None
        values.append(value)
        return value, rows

    command = f"pzbf run {_config(panel)}"
    try:
        for check in claim["checks"]:
            ours, rows = measure(check)
            if "above" in check:
                other = (
                    measure(check | check["above"])[0] if isinstance(check["above"], dict) else check["above"]
                )
                verdicts.add(
                    "reproduced" if ours > other + _tolerance(check.get("by", 0), other) else "differs"
                )
            else:
                within = sweep_step(rows, check) if check["within"] == "step" else check["within"]
                verdicts.add(
                    judge(ours, check["paper"], _tolerance(within, check["paper"]), check.get("better"))
                )
    except NotShown as error:
        return Scored(
            claim["id"], panel, claim["paper"], "", "missing", f"{error}; run '{command}'", [], command
        )

    verdict: str = next(word for word in ("differs", "exceeded", "reproduced") if word in verdicts)
    remarks = [
        claim.get("why", "Outside the tolerance.") if verdict == "differs" else "",
        claim.get("note", ""),
    ]
    if not _is_as_packaged(result(panel)):
        remarks.append(f"{panel} was run with settings that differ from the packaged ones.")
    verdict = "fitted" if claim.get("fitted") and verdict == "reproduced" else verdict
    return Scored(
        claim["id"],
        panel,
        claim["paper"],
        "; ".join(phrases),
        verdict,
        " ".join(filter(None, remarks)),
        values,
        command,
    )


def _tolerance(within: str | float, reference: float) -> float:
    return abs(reference) * float(within[:-1]) / 100 if isinstance(within, str) else within


def judge(ours: float, paper: float, tolerance: float, better: str | None) -> str:
    if abs(ours - paper) <= tolerance:
        return "reproduced"
    return "exceeded" if better == ("higher" if ours > paper else "lower") else "differs"


def _is_as_packaged(result: Result) -> bool:
    packaged = [
        each.as_json()["cases"]
        for each in load_experiments(FOLDER / f"{_config(result.name)}.yaml")
        if each.name == result.name
    ]
    return packaged == [result.metadata["experiment"]["cases"]]


def tally(scored: list[Scored]) -> str:
    counts = Counter(claim.verdict for claim in scored)
    return ", ".join(
        f"{counts[word]} {word.replace('differs', 'differ')}" for word in VERDICTS if counts[word]
    )


def as_json(scored: list[Scored]) -> str:
    return json.dumps([asdict(claim) for claim in scored], indent=1)


def as_text(scored: list[Scored]) -> str:
    lines = []
    for claim in scored:
        lines.append(f"{claim.id:>2}  {claim.verdict.upper()}  ({claim.panel})")
        for title, text in (("paper", claim.paper), ("ours", claim.ours), ("note", claim.reason)):
            lines += textwrap.wrap(
                text,
                110,
                initial_indent=f"    {title:<7}",
                subsequent_indent=" " * 11,
                break_on_hyphens=False,
            )
    return "\n".join([*lines, "", f"{len(scored)} claims: {tally(scored)}"])


def missing_results(scored: list[Scored], folder: Path) -> str:
    """One command that makes every missing result, or nothing if none is missing."""
    configs = dict.fromkeys(_config(claim.panel) for claim in scored if claim.verdict == "missing")
    out = "" if folder == Path("results") else f" --out {folder}"
    return f"some claims have no result; make them with: pzbf run {' '.join(configs)}{out}" if configs else ""
