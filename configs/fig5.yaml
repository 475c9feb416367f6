# Fig. 5: the zone on the map, at two thresholds.
scenario: {problem: zone, max_excluded: 10}
cases:
  - {scheme: paper, label: "Proposed, up to 10 excluded"}
plot: {kind: map}
experiments:
  fig5a:
    scenario: {threshold_dbm: -108}
  fig5b:
    scenario: {threshold_dbm: -106}
