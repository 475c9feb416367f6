# A short first study: the sum rate against the interference limit, on the paper's network. It names
# no scheme, so pzbf compares its default, fast, with matched-filter beams (mrc).
title: "Throughput against the interference limit"
caption: >-
  The curves compare steering (the scheme fast) with matched-filter beams (the scheme mrc) on the
  paper's network. They are means over two draws.
scenario:
  draws: 2
sweep:
  threshold_dbm: {from: -140, to: -110, step: 10}
