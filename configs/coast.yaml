# A privacy zone for a radar off a coast, with Longley-Rice propagation. The sites and the area are
# made up. This scenario needs the extra pzbf[sites].
scenario:
  problem: zone
  sites: coast-sites.csv
  area: coast-area.geojson
  centre: [36.90, -75.75]
  ez_radius_km: 22
  propagation: itm
  terrain_roughness_m: 30
  pu_height_m: 20
  time_quantile: 0.1
  protect: cells
experiments:
  coast-map:
    title: "A privacy zone among made-up sites"
    caption: >-
      The map shows the largest privacy zone that can be kept under −100 dBm off a made-up coast,
      and the sites that must leave links unserved to make room for it.
    scenario: {scheme: fast, threshold_dbm: -100, max_excluded: 40}
    cases:
      - {label: "Up to 40 links excluded"}
    plot: {kind: map}
  coast-cost:
    title: "What that zone costs"
    caption: >-
      Steering protects the whole area off the made-up coast even at limits so low that the paper's
      two-step scheme finds no zone. The curves are means over three draws.
    scenario: {draws: 3, array_error_db: -20, max_excluded: 40}
    sweep:
      threshold_dbm: {from: -120, to: -80, step: 5}
    cases:
      - {problem: rate, label: "Whole area, by steering"}
      - {problem: two-step, label: "Two-step"}
    plot: {x: threshold_dbm, y: [zone_area_km2, sum_rate]}
