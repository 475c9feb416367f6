# Fig. 3: the sum rate under a given zone, and the links that are excluded.
scenario: {problem: rate}
experiments:
  fig3a:
    scenario: {threshold_dbm: -114, draws: 20}
    sweep:
      candidate_cells: [1, 4, 9, 16, 25, 36, 49, 64, 81]
    cases:
      - {scheme: paper, draws: 1, label: "Proposed (paper), draw 0 alone"}
      - {scheme: fast, compute_bound: true, label: fast}
      - {scheme: zf, label: Zero forcing}
      - {scheme: mrc, label: MRC}
    plot: {x: zone_cells, y: sum_rate}
  fig3b:
    # At the paper's -114 dBm, Algorithm 1 has no need to exclude links.
    scenario: {threshold_dbm: -135, max_excluded: 10}
    cases:
      - {scheme: paper, label: Proposed}
    plot: {kind: links, title: "Threshold −135 dBm, up to 10 links excluded"}
