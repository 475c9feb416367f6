# Fig. 3: the sum rate under a given zone, and the links that are excluded.
scenario: {problem: rate}
experiments:
  fig3a:
    title: "Fig. 3a: sum rate as the zone grows"
    caption: >-
      Beams that steer around the zone keep most of their rate. Ten draws at −114 dBm; no scheme can pass
      the bound.
    scenario: {threshold_dbm: -114, draws: 10}
    sweep:
      candidate_cells: [1, 4, 9, 16, 25, 36, 49, 64, 81]
    cases:
      - {scheme: paper, compute_bound: true, label: Proposed}
      - {scheme: zf, label: Zero forcing}
      - {scheme: mrc, label: MRC}
    plot: {x: zone_cells, y: sum_rate}
  fig3b:
    title: "Fig. 3b: each link's power and rate"
    caption: "The quota of exclusions is used up only far below the paper's limit. One draw."
    # The paper's threshold, and one so low that links must be excluded.
    scenario: {max_excluded: 10}
    sweep:
      threshold_dbm: [-114, -135]
    cases:
      - {scheme: paper, label: "Proposed, up to 10 excluded"}
    plot: {kind: links}
