# The protection area West14, off San Diego, with NTIA and NIST's simulated devices. The ground is taken as
# sea level. `pzbf fetch` on this file gets the data.
scenario:
  sites: data/West14_reg_grant.json.zip
  area: data/E-DPAs.kml
  area_name: West14
  itu_maps: data
  terrain: sea-level
  rule: median
  protect: cells
experiments:
  west14-map:
    title: "West14's move lists"
    caption: "The standard's list and ours, for all devices."
    scenario: {problem: move-list}
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: fast, label: "Our list"}
    plot: {kind: map}
  west14-steering:
    title: "Steering at West14"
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
      - {scheme: blind, label: "Power control, central"}
      - {scheme: blind, coordination: grants, label: "Power control, grants"}
      - {scheme: fast, coordination: grants, label: "Steering, grants"}
    plot: {x: label, y: [sum_rate, links_served]}
  west14-grants:
    title: "West14's grants"
    caption: "Sites near the shore get none, and the caps rise with distance."
    scenario: {<<: *arrays, scheme: fast, coordination: grants}
    plot: {kind: grants}
  west14-parts:
    title: "West14 in four parts"
    caption: "The best parts put the whole shore into one."
    scenario: {problem: split, scheme: standard, parts: 4}
    cases: &splits
      - {split: best, label: "Best parts"}
      - {split: blocks, label: "Compact blocks"}
    plot: {kind: map}
  west14-price:
    title: "The price of privacy at West14"
    caption: "From right to left, the area is split into 1, 2, 4, 8 and 16 parts."
    scenario: {problem: split, scheme: standard}
    sweep:
      parts: [1, 2, 4, 8, 16]
    cases: *splits
    plot: {x: devices_moved, y: [attacker_bits, attacker_error_km]}
