# Fig. 8: the two-step scheme's sum rate. The scheme paper would take hours here, so fast stands in.
scenario: {problem: two-step, draws: 10}
sweep:
  threshold_dbm: {from: -114, to: -84, step: 2}
plot: {x: threshold_dbm, y: sum_rate}
experiments:
  fig8a:
    cases:
      - {scheme: fast, ez_radius_km: 20, label: "Proposed (fast stands in), EZ 20 km"}
      - {scheme: fast, ez_radius_km: 30, label: "Proposed (fast stands in), EZ 30 km"}
      - {scheme: mrc, ez_radius_km: 20, label: "MRC, EZ 20 km"}
      - {scheme: mrc, ez_radius_km: 30, label: "MRC, EZ 30 km"}
  fig8b:
    cases:
      - {scheme: fast, gain_ratio: 0.33, label: "Proposed (fast stands in), ratio 0.33"}
      - {scheme: fast, gain_ratio: 0.63, label: "Proposed (fast stands in), ratio 0.63"}
      - {scheme: mrc, label: MRC}
