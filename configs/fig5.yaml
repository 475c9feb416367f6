# Fig. 5: the zone on the map, at two thresholds.
scenario: {preset: paper, problem: zone, max_excluded: 10}
cases:
  - {scheme: paper, label: "Proposed, up to 10 excluded"}
plot: {kind: map}
experiments:
  fig5a:
    title: "Fig. 5a: the zone at −108 dBm"
    caption: "Only a few cells fit, on the side where links were excluded."
    scenario: {threshold_dbm: -108}
  fig5b:
    title: "Fig. 5b: the zone at −106 dBm"
    caption: "At a limit 2 dB higher, nearly the whole grid fits."
    scenario: {threshold_dbm: -106}
