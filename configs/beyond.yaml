# Past the paper: whole cells are protected, arrays are imperfect, and the zone relies on nulls.
scenario: {scheme: fast, protect: cells, max_excluded: 20}
experiments:
  # The headline: joint against two-step, on the same draws.
  headline:
    scenario: {array_error_db: -20, draws: 20}
    cases:
      - {problem: two-step, label: Two-step, sweep: {threshold_dbm: [-109, -108, -107, -104, -101]}}
      - {problem: joint, label: Joint, sweep: {threshold_dbm: [-129, -128, -127, -115, -101]}}
    plot: {x: threshold_dbm, y: [zone_cells, sum_rate], title: "Whole cells protected, array error −20 dB"}

  # Joint must reach, in 95% of draws, the sum rate that two-step reaches in 95% of its draws at -107 dBm.
  margin:
    scenario: {draws: 5, min_sum_rate: 720}
    sweep:
      threshold_dbm: [-112, -109, -108, -107, -106, -105, -104, -103, -100]
    cases:
      - {problem: joint, label: "Joint, ideal arrays", sweep: {threshold_dbm: [-175, -160, -145, -130, -100]}}
      - problem: joint
        array_error_db: -30
        label: "Joint, error −30 dB"
        sweep: {threshold_dbm: [-145, -142, -140, -138, -137, -135, -120, -100]}
      - problem: joint
        array_error_db: -20
        label: "Joint, error −20 dB"
        sweep: {threshold_dbm: [-136, -133, -131, -129, -128, -127, -115, -100]}
      - {problem: two-step, label: "Two-step, ideal arrays"}
      - {problem: two-step, array_error_db: -30, label: "Two-step, error −30 dB"}
      - {problem: two-step, array_error_db: -20, label: "Two-step, error −20 dB"}
      - {problem: two-step, scheme: mrc, label: "MRC, ideal arrays"}
      - {problem: two-step, scheme: mrc, array_error_db: -30, label: "MRC, error −30 dB"}
      - {problem: two-step, scheme: mrc, array_error_db: -20, label: "MRC, error −20 dB"}
    plot: {x: threshold_dbm, y: [privacy_bits, sum_rate], title: "Joint is held to two-step's sum rate; MRC cannot reach it"}

  # What each size of zone costs. Any number of links may be excluded.
  frontier:
    scenario: {problem: rate, threshold_dbm: -127, max_excluded: null, draws: 5}
    sweep:
      candidate_cells: [1, 4, 9, 25, 49, 121, 225, 441]
    cases:
      - {label: "fast, ideal arrays"}
      - {array_error_db: -30, label: "fast, error −30 dB"}
      - {array_error_db: -20, label: "fast, error −20 dB"}
      - {scheme: zf, array_error_db: -20, label: "Zero forcing, error −20 dB"}
      - {scheme: mrc, array_error_db: -20, label: "MRC, error −20 dB"}
    plot: {x: privacy_bits, y: sum_rate, title: "Whole cells protected at −127 dBm"}

  design:
    scenario: {problem: joint, threshold_dbm: -127, array_error_db: -20}
    cases:
      - {label: "Joint, array error −20 dB"}
    plot: {kind: design}
