"""Rewrite results/claims.json, and the docs between <!--generated:NAME--> and <!--end-->.

Between <!--figures:NAME,NAME--> and <!--end--> stand those experiments' pictures and captions.
"""

import re
from functools import partial
from pathlib import Path

import findings
import pandas as pd
import reference
from wrapping import wrapped

from pzbf.report import claims
from pzbf.report.findings import FINDINGS
from pzbf.report.summary import summarise
from pzbf.report.text_tables import markdown_table
from pzbf.scenarios.scenario import Scenario
from pzbf.store.resultfile import ResultFile

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!--generated:([\w-]+)-->\n).*?(<!--end-->)", re.DOTALL)
FIGURES = re.compile(r"(<!--figures:([\w,-]+)-->\n).*?(<!--end-->)", re.DOTALL)
CLAIMS_HEADER = ["Claim and figure", "What the paper says", "What we measure", "Verdict"]


def minus(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "−", text)


def headline(frame: pd.DataFrame) -> dict[str, str]:
    """How much less `joint` puts on the worst place than two-step does, at no lower a mean sum rate."""
    setups = frame.groupby(["problem", "threshold_dbm"], as_index=False).agg(
        cells=("zone_cells", "min"),
        candidates=("candidate_cells", "max"),
        rate=("sum_rate", "mean"),
        links=("links_served", "mean"),
        peak=("peak_in_cells_dbm", "max"),
        draws=("draws", "max"),
    )
    full = setups[setups["cells"] == setups["candidates"]].sort_values("threshold_dbm")
    paper = full[full["problem"] == "two-step"].iloc[0]
    joint = full[(full["problem"] == "joint") & (full["rate"] >= paper["rate"])].iloc[0]
    sentence = (
        f"With all {joint['cells']} cells protected and element errors of −20 dB, `joint` carries "
        f"{joint['rate']:.0f} bit/s/Hz and puts at most {joint['peak']:.1f} dBm on the zone's worst place. "
        "At the lowest limit at which the paper's two-step scheme protects the same cells, it carries "
        f"{paper['rate']:.0f} bit/s/Hz and puts {paper['peak']:.1f} dBm on the worst place. "
        "The margin of `joint` over the two-step scheme is therefore "
        f"**{paper['peak'] - joint['peak']:.1f} dB**, measured on the same {joint['draws']} draws. "
        f"In exchange, `joint` serves {joint['links']:.0f} links on average, where the two-step scheme "
        f"serves {paper['links']:.0f}."
    )
    return {"margin": minus(sentence)}


def step_one_share(frame: pd.DataFrame) -> str:
    cells = frame.pivot_table("zone_cells", ["max_excluded", "threshold_dbm"], "scheme")
    partial = cells[(cells["fast"] > 0) & (cells["fast"] < frame["candidate_cells"].max())]
    return (
        f"In {len(partial)} setups of the scenario `exact-zone`, the largest zone has some cells but not "
        "all. Summed over those setups, the paper's Step 1 finds "
        f"{partial['paper'].sum() / partial['fast'].sum():.0%} as many cells as the largest zone has."
    )


def sensitivity(scored: list[claims.ScoredClaim]) -> str:
    """How many verdicts survive; and for each variant, its refitted loss and the verdicts that it changes."""
    varied = [claim for claim in scored if claim.variants]
    table = [["Setting", "In the figures", "Varied to", "`extra_loss_db` used", "Changed verdicts"]]
    for outcomes in zip(*(claim.variants for claim in varied), strict=True):
        changes = [
            f"{claim.id} ({outcome.verdict})"
            for claim, outcome in zip(varied, outcomes, strict=True)
            if outcome.verdict != claim.verdict
        ]
        setting, value, loss = outcomes[0].setting, outcomes[0].value, outcomes[0].extra_loss_db
        refitted = "" if loss is None else f"{loss:.1f}"
        table.append(
            [
                f"`{setting}`",
                f"{getattr(Scenario(preset='paper'), setting):g}",
                f"{value:g}",
                refitted,
                ", ".join(changes) or "None",
            ]
        )
    kept = [str(claim.id) for claim in varied if claim.survives]
    summary = (
        f"Of the {len(scored)} verdicts, {len(kept)} stay the same in every variant: those of claims "
        f"{', '.join(kept)}. The table lists the verdicts that each variant changes."
    )
    return f"{summary}\n\n{markdown_table(table)}"


def fig3_output() -> str:
    """The table that `make run` prints for Fig. 3a."""
    text = summarise(ResultFile(ROOT / "results" / "fig3a.parquet"), 0, 0).text
    return "```text\n" + text[text.index("sum_rate, mean") :] + "\n```"


def _with_figures(pictures: dict[str, str], block: re.Match[str]) -> str:
    figures = "\n\n".join(pictures[name] for name in block[2].split(","))
    return f"{block[1]}{wrapped(figures)}\n{block[3]}"


def generated() -> dict[Path, str]:
    """The right content of every file that has generated parts."""
    scored = claims.score_claims(ROOT / "results")
    rows = [[f"{c.id}, {c.panel}", c.paper, c.ours, f"**{c.verdict}**. {c.reason}".strip()] for c in scored]
    blocks = {
        **{name: minus(table) for name, table in reference.settings().items()},
        **reference.columns(),
        "commands": reference.commands(),
        "api": reference.api(),
        "fig3-output": fig3_output(),
        "claims": markdown_table([CLAIMS_HEADER, *rows]),
        "sensitivity": sensitivity(scored),
        "tally": f"Our verdicts on the paper's {len(scored)} claims are: {claims.tally(scored)}. "
        + claims.evidence(scored),
        "step-one": step_one_share(pd.read_parquet(ROOT / "results" / "exact-zone.parquet")),
        **headline(pd.read_parquet(ROOT / "results" / "headline.parquet")),
    }
    for finding in (findings.field, findings.city, findings.fairness, findings.radios, findings.privacy):
        blocks |= {name: minus(text) for name, text in finding(ROOT / "results").items()}
    for name, sentences in FINDINGS.items():
        blocks[f"{name}-finding"] = sentences(pd.read_parquet(ROOT / "results" / f"{name}.parquet"))
    files = {ROOT / "results" / "claims.json": claims.as_json(scored) + "\n"}
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        pictures = reference.figures(page) if "<!--figures:" in text else {}
        text = BLOCK.sub(lambda m: f"{m[1]}{wrapped(blocks[m[2]])}\n{m[3]}", text)
        files[page] = FIGURES.sub(partial(_with_figures, pictures), text)
    return files


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
