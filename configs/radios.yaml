# These experiments compare kinds of radio in the city of city.yaml. Every site designs its beams
# alone, within a cap on EIRP (a grant) from the spectrum database.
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
    caption: >-
      Five kinds of radio, each with 4 × 4 ports, serve receivers up to 500 m away in a city. The
      horizontal axis is the 95th percentile of the interference that each draw's beams really
      cause. The curves are means over four draws.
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
    caption: >-
      One site's bitmap forbids every beam of the codebook that would exceed the site's grant at the
      power that the site chose.
    scenario: {threshold_dbm: -120}
    cases:
      - {scheme: codebook, label: "Restricted codebook"}
    plot: {kind: codebook}
