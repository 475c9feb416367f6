# A study of the protection area West9, off San Francisco, on real terrain and with the devices that
# NTIA and NIST simulated. Run `pzbf fetch` on this file to download the data and the terrain.
scenario:
  sites: data/West9_reg_grant.json.zip
  area: data/E-DPAs.kml
  area_name: West9
  itu_maps: data
  terrain: terrain
  # Ground under sea level is dry land here: it is the fields of the Sacramento delta.
  terrain_depths: land
  rule: median
  protect: cells
experiments:
  west9-map:
    title: "West9's move lists"
    caption: >-
      The maps show which devices must leave the channel to protect West9, under the standard's move
      list and under pzbf's. Devices of both CBRS categories take part.
    scenario: {problem: move-list}
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: fast, label: "Our list"}
    plot: {kind: map}
  west9-steering:
    title: "Steering at West9"
    caption: >-
      The bars compare five designs that each protect the whole of West9. Only the Category B sites
      take part, each with a 4 × 4 array and two receivers, and the values come from one random draw
      of the receivers.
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
    caption: >-
      Sites with a clear view of the sea get low caps on their EIRP toward West9, and sites behind
      the hills get high ones.
    scenario: {<<: *arrays, scheme: fast, coordination: grants}
    plot: {kind: grants}
  west9-parts:
    title: "West9 in four parts"
    caption: >-
      West9 is split into four parts in two ways. Only the part that holds the radar is protected at
      any time, so only the devices on that part's move list leave the channel.
    scenario: {problem: split, scheme: standard, parts: 4}
    cases:
      - {split: best, label: "Best parts"}
      - {split: blocks, label: "Compact blocks"}
    plot: {kind: map}
