# The paper's Fig. 7 shows the privacy and the links served at two gain ratios. The gain ratio is
# the share of an array's peak gain that each link is assumed to send toward the zone.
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
    caption: >-
      The gain ratio is the share of an array's peak gain that each link is assumed to send toward
      the zone. The lowest limit at which a zone exists falls by 1 dB for each dB by which that
      ratio falls. The grid has 49 cells, and the network has 78 receivers.
    plot: {x: threshold_dbm, y: privacy_bits}
  fig7b:
    title: "Fig. 7b: links served at two gain ratios"
    caption: >-
      The number of links served jumps at the lowest limit at which a zone exists. The jump is real:
      with no zone the radar cannot be protected, so no link may transmit.
    plot: {x: threshold_dbm, y: links_served}
