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
    scenario: {problem: move-list}
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: fast, label: "Our list"}
    plot: {kind: map}
  bay-price:
    scenario:
      problem: rate
      receivers_per_site: 3
      antenna_rows: 4
      array_error_db: -20
      azimuth_error_deg: 2
      tilt_error_deg: 1
      scatter_db: -13
    sweep:
      area_scale: [0, 0.5, 0.8, 1]
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: best-list, label: "Our list"}
      - {scheme: blind, label: "No list: power control"}
      - {scheme: fast, label: "No list: steering"}
    plot: {x: zone_area_km2, y: [devices_kept, sum_rate]}
