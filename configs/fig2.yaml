# Fig. 2: how quickly Algorithm 1 settles. The tolerance is 0 so that it runs until it gains nothing.
title: "Fig. 2: convergence of Algorithm 1"
caption: "The first iteration makes nearly all of the gain. The first of three draws; the scale is linear under 0.01."
scenario: {preset: paper, problem: rate, max_iterations: 4, tolerance: 0, draws: 3}
sweep:
  threshold_dbm: [-116, -114, -112]
cases:
  - {scheme: paper, label: Proposed}
plot: {kind: convergence}
