# Fig. 3: the sum rate under a given zone, and the links that are excluded.
scenario: {preset: paper, problem: rate, threshold_dbm: -114}
experiments:
  fig3a:
    title: "Fig. 3a: sum rate as the zone grows"
    caption: >-
      MRC as the paper charges it loses a larger share of its rate than the proposed scheme. Our own MRC is
      charged only what it radiates. Five draws at −114 dBm; no scheme can pass the bound.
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
    caption: "An excluded link gets no power. The first of five draws; claim 4 is judged on all five."
    scenario: {max_excluded: 10, draws: 5}
    cases:
      - {scheme: paper, label: "Proposed, up to 10 excluded"}
    plot: {kind: links}
