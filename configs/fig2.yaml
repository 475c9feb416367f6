# Fig. 2: how quickly Algorithm 1 settles. The tolerance is 0 so that it runs until it gains nothing.
title: "Fig. 2: convergence of Algorithm 1"
caption: "The first iteration makes nearly all of the gain. One draw; the scale is linear under 0.01."
scenario: {problem: rate, max_iterations: 5, tolerance: 0}
sweep:
  threshold_dbm: [-116, -114, -112]
cases:
  - {scheme: paper, label: Proposed}
plot: {kind: convergence}
