"""Rewrite results/claims.json, and the docs between <!-- generated: NAME --> and <!-- end -->."""

import re
from pathlib import Path

import findings
import numpy as np
import pandas as pd

from pzbf.report import claims
from pzbf.report.tables import markdown_table, settings_markdown
from pzbf.scenarios.columns import RESULTS
from pzbf.scenarios.scenario import DEFAULTS

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def minus(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "−", text)


def headline(frame: pd.DataFrame) -> dict[str, str]:
    """How much less `joint` puts on the worst place than two-step does, at no lower a mean sum rate."""
    points = frame.groupby(["problem", "threshold_dbm"], as_index=False).agg(
        cells=("zone_cells", "min"),
        candidates=("candidate_cells", "max"),
        rate=("sum_rate", "mean"),
        links=("links_served", "mean"),
        peak=("peak_in_cells_dbm", "max"),
        share=("service_share", "mean"),
        low=("service_share_low", "mean"),
        high=("service_share_high", "mean"),
        draws=("draws", "max"),
    )
    full = points[points["cells"] == points["candidates"]].sort_values("threshold_dbm")
    paper = full[full["problem"] == "two-step"].iloc[0]
    joint = full[(full["problem"] == "joint") & (full["rate"] >= paper["rate"])].iloc[0]
    sentence = (
        f"With all {joint['cells']} cells protected and −20 dB array errors, `joint` gives "
        f"{joint['rate']:.0f} bit/s/Hz and puts at most {joint['peak']:.1f} dBm on the worst place.\n"
        f"The paper's two-step scheme, at its lowest threshold for that zone, gives {paper['rate']:.0f} "
        f"bit/s/Hz and puts {paper['peak']:.1f} dBm there.\n"
        f"That is a measured margin of **{paper['peak'] - joint['peak']:.1f} dB** on the same "
        f"{joint['draws']} draws.\n"
        f"`joint` serves {joint['links']:.0f} links on average, and two-step {paper['links']:.0f}."
    )
    table = [
        [
            "Problem",
            "Threshold (dBm)",
            "Cells",
            "Mean sum rate",
            "Mean links",
            "Worst place (dBm)",
            "On target (95% interval)",
        ]
    ]
    for _, row in points.iterrows():
        service = (
            "" if np.isnan(row["share"]) else f"{row['share']:.0%} ({row['low']:.0%} to {row['high']:.0%})"
        )
        numbers = (
            f"{row['threshold_dbm']:g} {row['cells']} {row['rate']:.1f} {row['links']:.1f} {row['peak']:.2f}"
        )
        table.append([row["problem"], *numbers.replace("nan", "–").split(), service])
    return {"margin": minus(sentence), "headline": minus(markdown_table(table))}


def step_one_share(frame: pd.DataFrame) -> str:
    cells = frame.pivot_table("zone_cells", ["max_excluded", "threshold_dbm"], "scheme")
    partial = cells[(cells["fast"] > 0) & (cells["fast"] < frame["candidate_cells"].max())]
    return (
        f"Summed over the {len(partial)} points at which the exact zone is partial, the paper's Step 1 finds "
        f"{partial['paper'].sum() / partial['fast'].sum():.0%} of its cells."
    )


def sensitivity(scored: list[claims.Scored]) -> str:
    """How many verdicts survive; and for each variant, its refitted loss and the verdicts that it changes."""
    varied = [claim for claim in scored if claim.variants]
    table = [["Setting", "Default", "Varied to", "`extra_loss_db`", "Claims whose verdict changes"]]
    for outcomes in zip(*(claim.variants for claim in varied), strict=True):
        changes = [
            f"{claim.id} ({outcome.verdict})"
            for claim, outcome in zip(varied, outcomes, strict=True)
            if outcome.verdict != claim.verdict
        ]
        setting, value, loss = outcomes[0].setting, outcomes[0].value, outcomes[0].extra_loss_db
        refitted = "" if loss is None else f"{loss:.1f}"
        table.append([f"`{setting}`", f"{DEFAULTS[setting]:g}", f"{value:g}", refitted, ", ".join(changes)])
    kept = [str(claim.id) for claim in varied if claim.survives]
    summary = f"{len(kept)} of the {len(scored)} verdicts survive every variant: claims {', '.join(kept)}."
    return f"{summary}\n\n{markdown_table(table)}"


def generated() -> dict[Path, str]:
    """The right content of every file that has generated parts."""
    scored = claims.score_claims(ROOT / "results")
    rows = [
        [str(c.id), c.panel, c.paper, c.ours, f"**{c.verdict}**", c.reason, c.sensitivity] for c in scored
    ]
    blocks = {
        "settings": minus(settings_markdown()),
        "columns": markdown_table(
            [["column", "meaning"], *([f"`{name}`", c.meaning] for name, c in RESULTS.items())]
        ),
        "claims": markdown_table(
            [["#", "Panel", "The paper", "Ours", "Verdict", "Remarks", "Varied"], *rows]
        ),
        "sensitivity": sensitivity(scored),
        "tally": f"Of the paper's {len(scored)} claims: {claims.tally(scored)}.",
        "step-one": step_one_share(pd.read_parquet(ROOT / "results" / "exact-zone.parquet")),
        **headline(pd.read_parquet(ROOT / "results" / "headline.parquet")),
    }
    for finding in (findings.field, findings.city, findings.area, findings.privacy):
        blocks |= {name: minus(text) for name, text in finding(ROOT / "results").items()}
    files = {ROOT / "results" / "claims.json": claims.as_json(scored) + "\n"}
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))):
        files[page] = BLOCK.sub(lambda m: f"{m[1]}{blocks[m[2]]}\n{m[3]}", page.read_text(encoding="utf-8"))
    return files


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
