# Fig. 5: the zone on the map, at two thresholds.
scenario: {problem: zone, max_excluded: 10}
cases:
  - {scheme: paper, label: "Proposed, up to 10 excluded"}
plot: {kind: map}
experiments:
  fig5a:
    title: "Fig. 5a: the zone at −108 dBm"
    caption: "Excluding links saves only part of the grid."
    scenario: {threshold_dbm: -108}
  fig5b:
    title: "Fig. 5b: the zone at −106 dBm"
    caption: "The whole grid fits, with every link served."
    scenario: {threshold_dbm: -106}
