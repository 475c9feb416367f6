# The paper's Fig. 8 shows the sum rate of its two-step scheme, which first picks the zone and then
# designs the beams.
scenario: {preset: paper, problem: two-step, draws: 5}
sweep:
  threshold_dbm: {from: -114, to: -86, step: 1}
plot: {x: threshold_dbm, y: sum_rate}
experiments:
  fig8a:
    title: "Fig. 8a: the two-step scheme's sum rate"
    caption: >-
      The sum rate rises with the interference limit until the transmitters use their whole power
      budgets. With a wider exclusion zone (EZ), that happens at a lower limit. The curves are means
      over five draws.
    cases:
      - {scheme: paper, ez_radius_km: 20, label: "Proposed, EZ 20 km"}
      - {scheme: paper, ez_radius_km: 30, label: "Proposed, EZ 30 km"}
      - {scheme: mrc, ez_radius_km: 20, label: "MRC, EZ 20 km"}
      - {scheme: mrc, ez_radius_km: 30, label: "MRC, EZ 30 km"}
  fig8b:
    title: "Fig. 8b: sum rate at two gain ratios"
    caption: >-
      With a lower gain ratio, each link is assumed to send less toward the zone, so it gets more
      power under the same limit and the sum rate is higher.
    cases:
      - {scheme: paper, gain_ratio: 0.33, label: "Proposed, ratio 0.33"}
      - {scheme: paper, gain_ratio: 0.63, label: "Proposed, ratio 0.63"}
      - {scheme: mrc, label: MRC}
