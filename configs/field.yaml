# Protection in the field: the 95th percentile holds over whole cells, despite errors and scatter.
scenario:
  draws: 3
  protect: cells
  protection_quantile: 0.95
  array_error_db: -20
  azimuth_error_deg: 2
  tilt_error_deg: 1
  scatter_db: -13
experiments:
  # A fan along the horizon flatters a planar array, so all-round scatter stands beside it.
  field-margin:
    title: "What steering is worth on open ground"
    caption: >-
      Steering (fast) and power control alone (blind), with imperfect arrays and scatter. Three draws.
    sweep:
      threshold_dbm: [-131, -125, -119]
    cases:
      - &fan {panel: Scatter in a 10° fan, scatter_spread_deg: 10, scheme: fast, label: "Steering, 16 in a row"}
      - &fan-blind {<<: *fan, scheme: blind, label: "Power control, 16 in a row", sweep: {threshold_dbm: [-120, -112, -104]}}
      - {<<: *fan, label: "Steering, 4 × 4", antenna_rows: 4}
      - {<<: *fan-blind, label: "Power control, 4 × 4", antenna_rows: 4}
      - {<<: *fan, label: "Steering, 8 × 8", antenna_rows: 8, antennas: 64}
      - {<<: *fan-blind, label: "Power control, 8 × 8", antenna_rows: 8, antennas: 64}
      - &round {<<: *fan, panel: Scatter from all round, scatter_spread_deg: null}
      - &round-blind {<<: *fan-blind, panel: Scatter from all round, scatter_spread_deg: null}
      - {<<: *round, label: "Steering, 4 × 4", antenna_rows: 4}
      - {<<: *round-blind, label: "Power control, 4 × 4", antenna_rows: 4}
      - {<<: *round, label: "Steering, 8 × 8", antenna_rows: 8, antennas: 64}
      - {<<: *round-blind, label: "Power control, 8 × 8", antenna_rows: 8, antennas: 64}
    plot: {x: peak_interference_dbm, y: sum_rate}

  field-stress:
    title: "When the errors were underrated"
    caption: "How far designs pass their limit if the true errors are stronger."
    scenario: {threshold_dbm: -125, antenna_rows: 4, scatter_spread_deg: 10}
    sweep:
      stress_db: [0, 3, 6, 9]
    cases:
      - {scheme: fast, stress: all, label: "Steering, all errors"}
      - {scheme: fast, stress: elements, label: "Steering, element errors"}
      - {scheme: fast, stress: pointing, label: "Steering, pointing"}
      - {scheme: fast, stress: scatter, label: "Steering, scatter"}
      - {scheme: blind, stress: all, label: "Power control, all errors"}
    plot: {x: stress_db, y: stress_excess_db, title: "4 × 4 arrays, designed for a 95th percentile of −125 dBm"}
