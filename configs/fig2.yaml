# Fig. 2: how quickly Algorithm 1 settles. The tolerance is 0 so that it runs until it gains nothing.
scenario: {problem: rate, max_iterations: 5, tolerance: 0}
sweep:
  threshold_dbm: [-116, -114, -112]
cases:
  - {scheme: paper, label: Proposed}
plot: {kind: convergence}
