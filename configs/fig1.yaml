# The system, drawn from one design in place of the paper's Fig. 1.
title: "Fig. 1: the system"
caption: >-
  One design, in place of the paper's sketch. The pattern is the line-of-sight one, which the radar sees.
scenario: {problem: joint, scheme: fast, threshold_dbm: -133, array_error_db: -20, max_excluded: 20, min_sum_rate: 680}
plot: {kind: system}
