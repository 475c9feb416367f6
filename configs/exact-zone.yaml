# The zone that the paper's Step 1 finds, beside the largest possible zone. The sweep covers the
# limits at which only a part of the grid can be protected, since the two can differ only there.
title: "The paper's Step 1 beside the largest zone"
caption: >-
  The paper's Step 1, which solves a relaxed problem, finds a zone only a few cells smaller than the
  largest possible one. The network has 120 receivers.
scenario: {problem: zone, receivers: 120}
sweep:
  threshold_dbm: {from: -110.75, to: -107.5, step: 0.25}
cases:
  - {scheme: fast, max_excluded: 45, label: "Exact, up to 45 excluded"}
  - {scheme: fast, max_excluded: 30, label: "Exact, up to 30 excluded"}
  - {scheme: paper, max_excluded: 45, label: "Paper's Step 1, up to 45 excluded"}
  - {scheme: paper, max_excluded: 30, label: "Paper's Step 1, up to 30 excluded"}
plot: {x: threshold_dbm, y: zone_cells}
