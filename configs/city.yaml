# Steering against power control in a city. The panels have tilted sector elements, the receivers
# have 3GPP's urban macro channels, and walls reflect signals toward the radar.
scenario:
  draws: 3
  protect: cells
  protection_quantile: 0.95
  element: sector
  downtilt_deg: 10
  downlink: uma
  surroundings: city
  array_error_db: -20
  azimuth_error_deg: 2
  tilt_error_deg: 1
experiments:
  city-margin:
    title: "What steering is worth in a city"
    caption: >-
      In a city, steering (the scheme fast) reaches the same sum rate as power control alone (the
      scheme blind) with less interference, for each of four shapes of panel. The curves are means
      over three draws.
    sweep:
      threshold_dbm: [-131, -125, -119]
    cases:
      - &fast {scheme: fast, label: "Steering, 1 × 16"}
      - &blind {scheme: blind, label: "Power control, 1 × 16", sweep: {threshold_dbm: [-122, -113, -104]}}
      - {<<: *fast, label: "Steering, 2 × 8", antenna_rows: 2}
      - {<<: *blind, label: "Power control, 2 × 8", antenna_rows: 2}
      - {<<: *fast, label: "Steering, 4 × 4", antenna_rows: 4}
      - {<<: *blind, label: "Power control, 4 × 4", antenna_rows: 4}
      - {<<: *fast, label: "Steering, 8 × 8", antenna_rows: 8, antennas: 64}
      - {<<: *blind, label: "Power control, 8 × 8", antenna_rows: 8, antennas: 64}
    plot: {x: peak_interference_dbm, y: sum_rate}

  city-subarrays:
    title: "Steering with subarrays"
    caption: >-
      Steering keeps a margin over power control when each port drives a fixed column of elements.
      One panel has 4 × 4 ports of three elements each, and the other has 16 elements wired in pairs
      to 2 × 4 ports. The curves are means over three draws.
    cases:
      - &larger {scheme: fast, label: "Steering, 4 × 4 ports of 3", antenna_rows: 4, subarray_elements: 3,
                 subarray_tilt_deg: 3, downtilt_deg: 7, sweep: {threshold_dbm: [-125, -119]}}
      - {<<: *larger, scheme: blind, label: "Power control, 4 × 4 ports of 3", sweep: {threshold_dbm: [-122, -115, -108]}}
      - &same {scheme: fast, label: "Steering, 2 × 4 ports of 2", antennas: 8, antenna_rows: 2, subarray_elements: 2,
               subarray_spacing: 0.5, sweep: {threshold_dbm: [-125, -119]}}
      - {<<: *same, scheme: blind, label: "Power control, 2 × 4 ports of 2", sweep: {threshold_dbm: [-122, -116, -110]}}
    plot: {x: peak_interference_dbm, y: sum_rate}

  city-stress:
    title: "Designs for open ground, in a city"
    caption: >-
      The curves show how far each design exceeds its interference limit when it is placed in a
      city, where walls reflect. Only the design that was made for a city stays under the limit.
    scenario: {threshold_dbm: -125, scheme: fast, stress: city, stress_db: 0}
    sweep:
      antenna_rows: [1, 2, 4]
    cases:
      - {surroundings: open, label: "Designed for open ground"}
      - {surroundings: open, scatter_db: -13, scatter_spread_deg: 10, label: "For scatter in a 10° fan"}
      - {label: "For a city"}
    plot: {x: antenna_rows, y: stress_excess_db, title: "16 elements in a city, under a 95th percentile of −125 dBm"}

  city-fairness:
    title: "Each link's rate in a city, under three objectives"
    caption: >-
      Each curve is the distribution of the rates of all 108 links over ten draws, with 4 × 4 panels
      in a city. Every design keeps the 95th percentile of its interference under −125 dBm.
    scenario: {threshold_dbm: -125, antenna_rows: 4, min_rate: 0, draws: 10}
    cases:
      - {scheme: fast, objective: sum-rate, label: "Steering, sum-rate"}
      - {scheme: blind, objective: sum-rate, label: "Power control, sum-rate"}
      - {scheme: fast, objective: fair, label: "Steering, fair"}
      - {scheme: blind, objective: fair, label: "Power control, fair"}
      - {scheme: fast, objective: max-min, label: "Steering, max-min"}
      - {scheme: blind, objective: max-min, label: "Power control, max-min"}
    plot: {kind: cdf}
