# Move lists, grants and splits for a protection area off a hilly coast. The terrain, the area and
# the devices are made up. The radar's limit, height and beam come from the attributes in the area's
# file. This scenario needs the extra pzbf[sites].
scenario:
  sites: bay-sites.csv
  area: bay-area.kml
  terrain: bay-terrain.tif
  # ITU's maps say nothing useful about a made-up place, so its climate and refractivity are stated.
  # For a real place, set itu_maps instead.
  itm_climate: 5
  refractivity: 301
  rule: median
  protect: cells
experiments:
  bay-map:
    title: "Two move lists for a made-up bay"
    caption: >-
      The maps show which devices must leave the channel to protect a made-up bay, under the
      standard's move list and under pzbf's shorter one.
    scenario: {problem: move-list}
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: fast, label: "Our list"}
    plot: {kind: map}
  bay-steering:
    title: "Steering in place of a move list"
    caption: >-
      The bars compare seven designs that each protect the whole of the made-up bay. Every site has
      a 4 × 4 array and three receivers, and the values come from one random draw of the receivers.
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
    caption: >-
      Each site round the made-up bay gets a grant, which caps its mean EIRP in the directions in
      which it can reach the bay. The map shows each site's lowest cap, and the chart shows its cap
      in each sector of azimuth.
    scenario: {<<: *arrays, scheme: fast, coordination: grants}
    cases:
      - {label: "Steering under grants"}
    plot: {kind: grants}
  bay-parts:
    title: "The bay in four parts"
    caption: >-
      The made-up bay is split into four parts in two ways. Only the part that holds the radar is
      protected at any time, so only the devices on that part's move list leave the channel.
    scenario: {problem: split, scheme: standard, parts: 4}
    cases: &splits
      - {split: best, label: "Best parts"}
      - {split: blocks, label: "Compact blocks"}
    plot: {kind: map}
  bay-price:
    title: "The price of privacy in the bay"
    caption: >-
      From right to left, the markers are for the made-up bay split into 1, 2, 4 and 8 parts. More
      parts move fewer devices off the channel, but tell an attacker more about where the radar is.
    scenario: {problem: split, scheme: standard}
    sweep:
      parts: [1, 2, 4, 8]
    cases: *splits
    plot: {x: devices_moved, y: [attacker_bits, attacker_error_km]}
