# The paper's Fig. 5 maps the privacy zone at two interference limits.
scenario: {preset: paper, problem: zone, max_excluded: 10}
cases:
  - {scheme: paper, label: "Proposed, up to 10 excluded"}
plot: {kind: map}
experiments:
  fig5a:
    title: "Fig. 5a: the zone at −108 dBm"
    caption: >-
      At −108 dBm only a few cells stay under the limit, and they lie toward the transmitters whose
      links were excluded.
    scenario: {threshold_dbm: -108}
  fig5b:
    title: "Fig. 5b: the zone at −106 dBm"
    caption: >-
      At −106 dBm, a limit 2 dB higher than that of Fig. 5a, nearly every cell of the grid stays
      under the limit.
    scenario: {threshold_dbm: -106}
