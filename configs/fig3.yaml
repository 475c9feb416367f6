# The paper's Fig. 3 shows the sum rate for a given privacy zone, and which links are excluded.
scenario: {preset: paper, problem: rate, threshold_dbm: -114}
experiments:
  fig3a:
    title: "Fig. 3a: sum rate as the zone grows"
    caption: >-
      As the zone grows, matched-filter beams (MRC) lose a larger share of their sum rate than the
      proposed scheme does, if they are charged the array's peak gain as in the paper. pzbf's own
      MRC is charged only for what it radiates, and loses less. The curves are means over five draws
      at a limit of −114 dBm, and no scheme can exceed the upper bound.
    scenario: {draws: 5}
    sweep:
      candidate_cells: [1, 9, 25, 49, 81]
    cases:
      - {scheme: paper, compute_bound: true, label: Proposed}
      - {scheme: zf, label: Zero forcing}
      - {scheme: mrc, label: MRC}
      - {scheme: mrc-peak, label: "MRC at peak gain, as in the paper"}
    plot: {x: zone_cells, y: sum_rate}
  fig3b:
    title: "Fig. 3b: each link's state and power"
    caption: >-
      A link that the design excludes gets no power. The figure shows the first of five draws, and
      the paper's claim 4 is judged on all five.
    scenario: {max_excluded: 10, draws: 5}
    cases:
      - {scheme: paper, label: "Proposed, up to 10 excluded"}
    plot: {kind: links}
