# Sum rate against the interference limit at the paper's size, for the default scheme and MRC.
title: "Throughput against the interference limit"
caption: "Steering (fast) beside matched filters (mrc), on the paper's network. Two draws."
scenario:
  draws: 2
sweep:
  threshold_dbm: {from: -140, to: -110, step: 10}
