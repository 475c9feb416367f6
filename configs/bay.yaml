# A protection area off a hilly coast. The terrain, the area and the devices are made up.
# The area's own data sets the radar. Needs the extra pzbf[sites].
scenario:
  sites: bay-sites.csv
  area: bay-area.kml
  terrain: bay-terrain.tif
  itm_climate: 5      # no map knows a made-up place; for a real one, set itu_maps
  refractivity: 301
  rule: median
  protect: cells
experiments:
  bay-map:
    title: "Two move lists for a made-up bay"
    caption: "The devices that must leave the channel, by the standard's list and by ours."
    scenario: {problem: move-list}
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: fast, label: "Our list"}
    plot: {kind: map}
  bay-steering:
    title: "Steering in place of a move list"
    caption: "Every design protects the whole bay. 4 × 4 arrays with three receivers each; one draw."
    scenario: &arrays
      problem: rate
      receivers_per_site: 3
      antenna_rows: 4
      array_error_db: -20
      azimuth_error_deg: 2
      tilt_error_deg: 1
      scatter_db: -13
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: best-list, label: "Our list"}
      - {scheme: blind, label: "Power control, central"}
      - {scheme: blind, coordination: grants, label: "Power control, grants"}
      - {scheme: codebook, label: "Restricted codebook"}
      - {scheme: fast, coordination: grants, label: "Steering, grants"}
      - {scheme: fast, label: "Steering, central"}
    plot: {x: label, y: [sum_rate, links_served]}
  bay-grants:
    title: "Each site's grant"
    caption: "The cap on each site's mean EIRP, in the directions in which it can reach the bay."
    scenario: {<<: *arrays, scheme: fast, coordination: grants}
    cases:
      - {label: "Steering under grants"}
    plot: {kind: grants}
  bay-parts:
    title: "The bay in four parts"
    caption: "Only the radar's part is activated, so only that part's devices move."
    scenario: {problem: split, scheme: standard, parts: 4}
    cases: &splits
      - {split: best, label: "Best parts"}
      - {split: blocks, label: "Compact blocks"}
    plot: {kind: map}
  bay-price:
    title: "The price of privacy in the bay"
    caption: "From right to left, the bay is split into 1, 2, 4 and 8 parts."
    scenario: {problem: split, scheme: standard}
    sweep:
      parts: [1, 2, 4, 8]
    cases: *splits
    plot: {x: devices_moved, y: [attacker_bits, attacker_error_km]}
