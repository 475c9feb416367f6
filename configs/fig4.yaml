# Fig. 4: privacy when links may be excluded.
scenario: {preset: paper, problem: zone}
cases:
  - {scheme: paper, max_excluded: 45, label: "Proposed, up to 45 excluded"}
  - {scheme: paper, max_excluded: 30, label: "Proposed, up to 30 excluded"}
  - {scheme: paper, max_excluded: 0, label: "Proposed, none excluded"}
  - {scheme: mrc, label: MRC}
experiments:
  fig4a:
    title: "Fig. 4a: privacy against the limit"
    caption: "Excluding links lowers the cutoff and softens the knee. 120 receivers."
    scenario: {receivers: 120}
    sweep:
      threshold_dbm: {from: -113, to: -100, step: 0.25}
    plot: {x: threshold_dbm, y: privacy_bits}
  fig4b:
    title: "Fig. 4b: privacy against the receivers"
    caption: "The same four designs at −108 dBm."
    scenario: {threshold_dbm: -108}
    sweep:
      receivers: {from: 20, to: 200, step: 5}
    plot: {x: receivers, y: privacy_bits}
