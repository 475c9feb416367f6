# The protection area West14, off San Diego, with NTIA and NIST's simulated devices. The ground is taken as
# sea level. `pzbf fetch` on this file gets the data.
scenario:
  sites: data/West14_reg_grant.json.zip
  area: data/E-DPAs.kml
  area_name: West14
  itu_maps: data
  terrain: sea-level
  rule: median
experiments:
  west14-map:
    scenario: {problem: move-list, protect: cells}
    cases:
      - {scheme: standard, label: "The standard's list"}
      - {scheme: fast, label: "Our list"}
    plot: {kind: map}
  west14-price:
    scenario:
      problem: rate
      site_category: B
      receivers_per_site: 2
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
