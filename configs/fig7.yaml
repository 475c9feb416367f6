# Fig. 7: privacy and links served at two gain ratios.
scenario: {preset: paper, problem: zone, candidate_cells: 49, receivers: 78}
sweep:
  threshold_dbm: {from: -114, to: -104, step: 0.1}
cases:
  - {scheme: paper, gain_ratio: 0.33, max_excluded: 10, label: "Proposed, ratio 0.33, up to 10 excluded"}
  - {scheme: paper, gain_ratio: 0.33, max_excluded: 0, label: "Proposed, ratio 0.33, none excluded"}
  - {scheme: paper, gain_ratio: 0.63, max_excluded: 10, label: "Proposed, ratio 0.63, up to 10 excluded"}
  - {scheme: paper, gain_ratio: 0.63, max_excluded: 0, label: "Proposed, ratio 0.63, none excluded"}
  - {scheme: mrc, label: MRC}
experiments:
  fig7a:
    title: "Fig. 7a: privacy at two gain ratios"
    caption: "The cutoff falls dB for dB with the gain ratio. 49 cells and 78 receivers."
    plot: {x: threshold_dbm, y: privacy_bits}
  fig7b:
    title: "Fig. 7b: links served at two gain ratios"
    caption: "The jump at the cutoff is real: below it the band is closed."
    plot: {x: threshold_dbm, y: links_served}
