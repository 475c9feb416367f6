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
      - &fan {panel: Scatter in a 10° fan, scatter_spread_deg: 10, scheme: fast, label: "fast, 16 in a row"}
      - &fan-blind {<<: *fan, scheme: blind, label: "blind, 16 in a row", sweep: {threshold_dbm: [-120, -112, -104]}}
      - {<<: *fan, label: "fast, 4 × 4", antenna_rows: 4}
      - {<<: *fan-blind, label: "blind, 4 × 4", antenna_rows: 4}
      - {<<: *fan, label: "fast, 8 × 8", antenna_rows: 8, antennas: 64}
      - {<<: *fan-blind, label: "blind, 8 × 8", antenna_rows: 8, antennas: 64}
      - &round {<<: *fan, panel: Scatter from all round, scatter_spread_deg: null}
      - &round-blind {<<: *fan-blind, panel: Scatter from all round, scatter_spread_deg: null}
      - {<<: *round, label: "fast, 4 × 4", antenna_rows: 4}
      - {<<: *round-blind, label: "blind, 4 × 4", antenna_rows: 4}
      - {<<: *round, label: "fast, 8 × 8", antenna_rows: 8, antennas: 64}
      - {<<: *round-blind, label: "blind, 8 × 8", antenna_rows: 8, antennas: 64}
    plot: {x: peak_interference_dbm, y: sum_rate}

  field-stress:
    title: "When the errors were underrated"
    caption: "How far designs pass their limit if the true errors are stronger."
    scenario: {threshold_dbm: -125, antenna_rows: 4, scatter_spread_deg: 10}
    sweep:
      stress_db: [0, 3, 6, 9]
    cases:
      - {scheme: fast, stress: all, label: "fast, all errors"}
      - {scheme: fast, stress: elements, label: "fast, element errors"}
      - {scheme: fast, stress: pointing, label: "fast, pointing"}
      - {scheme: fast, stress: scatter, label: "fast, scatter"}
      - {scheme: blind, stress: all, label: "blind, all errors"}
    plot: {x: stress_db, y: stress_excess_db, title: "4 × 4 arrays, designed for a 95th percentile of −125 dBm"}
