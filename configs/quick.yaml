# Sum rate against the interference limit at the paper's size, for the default scheme and MRC.
scenario:
  draws: 2
sweep:
  threshold_dbm: {from: -140, to: -110, step: 10}
