# Steering against power control on open ground, with array errors and scatter. Every design keeps
# the 95th percentile of its interference under the limit at every place in the zone.
scenario:
  draws: 3
  protect: cells
  protection_quantile: 0.95
  array_error_db: -20
  azimuth_error_deg: 2
  tilt_error_deg: 1
  scatter_db: -13
experiments:
  # A planar array can cancel a fan of scatter along the horizon with one null, which flatters it.
  # The second panel therefore has scatter from all directions.
  field-margin:
    title: "What steering is worth on open ground"
    caption: >-
      On open ground, with imperfect arrays and scatter, steering (the scheme fast) reaches the same
      sum rate as power control alone (the scheme blind) with less interference. The curves are
      means over three draws.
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
    caption: >-
      The curves show how far a design exceeds its interference limit if the true errors are
      stronger than those that it was designed for. Steering suffers more than power control,
      because it relies on nulls.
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
