# What each kind of radio carries, in the city of city.yaml. Every site designs alone, within its grant.
scenario:
  protect: cells
  protection_quantile: 0.95
  antenna_rows: 4
  element: sector
  downtilt_deg: 10
  downlink: uma
  coverage_radius_m: 500
  surroundings: city
  array_error_db: -20
  azimuth_error_deg: 2
  tilt_error_deg: 1
  coordination: grants
experiments:
  radios:
    title: "What each kind of radio carries"
    caption: "4 × 4 ports in a city, with 500 m of coverage. The axis is the 95th percentile that each draw's beams cause. Four draws."
    scenario: {draws: 4}
    sweep:
      threshold_dbm: [-130, -120, -110]
    cases:
      - {scheme: fast, label: "Free weights"}
      - {scheme: fast, label: "Free weights, subarrays of 3", subarray_elements: 3, subarray_tilt_deg: 3, downtilt_deg: 7}
      - {scheme: blind, label: "Power control"}
      - {scheme: codebook, label: "Restricted codebook"}
      - {scheme: codebook, restrict_beams: false, label: "Whole codebook", sweep: {threshold_dbm: [-124, -114, -104]}}
    plot: {x: peak_interference_dbm, y: [sum_rate, links_served]}

  radios-bitmap:
    title: "One site's allowed beams"
    caption: "The bitmap forbids the beams that would pass the site's grant at its chosen power."
    scenario: {threshold_dbm: -120}
    cases:
      - {scheme: codebook, label: "Restricted codebook"}
    plot: {kind: codebook}
