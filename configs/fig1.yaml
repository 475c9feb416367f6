# The paper's Fig. 1 is a sketch of the system. This scenario draws one computed design instead.
title: "Fig. 1: the system"
caption: >-
  One computed design stands in for the paper's sketch of the system. The beam pattern is drawn for
  a line of sight, because that is how the signal reaches the radar.
scenario: {problem: joint, scheme: fast, threshold_dbm: -133, array_error_db: -20, max_excluded: 20, min_sum_rate: 680}
plot: {kind: system}
