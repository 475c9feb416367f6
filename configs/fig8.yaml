# Fig. 8: the two-step scheme's sum rate.
scenario: {preset: paper, problem: two-step, draws: 5}
sweep:
  threshold_dbm: {from: -114, to: -86, step: 1}
plot: {x: threshold_dbm, y: sum_rate}
experiments:
  fig8a:
    title: "Fig. 8a: the two-step scheme's sum rate"
    caption: >-
      The rate rises until the transmitters' budgets are full; a wider exclusion zone gets there sooner.
      Five draws.
    cases:
      - {scheme: paper, ez_radius_km: 20, label: "Proposed, EZ 20 km"}
      - {scheme: paper, ez_radius_km: 30, label: "Proposed, EZ 30 km"}
      - {scheme: mrc, ez_radius_km: 20, label: "MRC, EZ 20 km"}
      - {scheme: mrc, ez_radius_km: 30, label: "MRC, EZ 30 km"}
  fig8b:
    title: "Fig. 8b: sum rate at two gain ratios"
    caption: "A lower gain ratio allows more power under the same limit."
    cases:
      - {scheme: paper, gain_ratio: 0.33, label: "Proposed, ratio 0.33"}
      - {scheme: paper, gain_ratio: 0.63, label: "Proposed, ratio 0.63"}
      - {scheme: mrc, label: MRC}
