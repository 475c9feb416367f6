# The paper's Fig. 2 shows how quickly its Algorithm 1 converges. The tolerance is 0 here, so the
# algorithm stops early only if an iteration gains nothing at all.
title: "Fig. 2: convergence of Algorithm 1"
caption: >-
  The first iteration of the paper's Algorithm 1 makes nearly all of its gain. The curves are for
  the first of three draws, and the vertical scale is linear under 0.01.
scenario: {preset: paper, problem: rate, max_iterations: 4, tolerance: 0, draws: 3}
sweep:
  threshold_dbm: [-116, -114, -112]
cases:
  - {scheme: paper, label: Proposed}
plot: {kind: convergence}
