# The protection area West9, off San Francisco, on real terrain, with NTIA and NIST's simulated devices.
# `pzbf fetch` on this file gets the data and the terrain.
scenario:
  sites: data/West9_reg_grant.json.zip
  area: data/E-DPAs.kml
  area_name: West9
  itu_maps: data
  terrain: terrain
  terrain_depths: land  # fields in the Sacramento delta lie under sea level
  rule: median
  protect: cells
experiments:
  west9-map:
    title: "West9's move lists"
    caption: "The standard's list and ours, for all devices."
    scenario: {problem: move-list}
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: fast, label: "Our list"}
    plot: {kind: map}
  west9-steering:
    title: "Steering at West9"
    caption: >-
      Every design protects the whole area. Category B sites with 4 × 4 arrays and two receivers each; one
      draw.
    scenario: &arrays
      problem: rate
      site_category: B
      receivers_per_site: 2
      antenna_rows: 4
      array_error_db: -20
      azimuth_error_deg: 2
      tilt_error_deg: 1
      scatter_db: -13
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: best-list, label: "Our list"}
      - {scheme: blind, coordination: grants, label: "Power control, grants"}
      - {scheme: codebook, label: "Restricted codebook, grants"}
      - {scheme: fast, coordination: grants, label: "Steering, grants"}
    plot: {x: label, y: [sum_rate, links_served]}
  west9-grants:
    title: "West9's grants"
    caption: "Sites that see the sea get low caps, and those behind the hills get high ones."
    scenario: {<<: *arrays, scheme: fast, coordination: grants}
    plot: {kind: grants}
  west9-parts:
    title: "West9 in four parts"
    caption: "Only the radar's part is activated, so only that part's devices move."
    scenario: {problem: split, scheme: standard, parts: 4}
    cases:
      - {split: best, label: "Best parts"}
      - {split: blocks, label: "Compact blocks"}
    plot: {kind: map}
