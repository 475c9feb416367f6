# Past the paper: whole cells are protected, arrays are imperfect, and the zone relies on nulls.
scenario: {scheme: fast, protect: cells, max_excluded: 20}
experiments:
  # Two-step leaves its threshold partly unused, so this and the next are drawn against the real interference.
  headline:
    title: "Zones that rely on nulls, against the paper's two steps"
    caption: >-
      The axis is the interference that the beams really cause at the worst place. 20 draws, element errors
      of −20 dB, up to 20 links excluded.
    scenario: {array_error_db: -20, draws: 20}
    cases:
      - {problem: joint, label: Joint, sweep: {threshold_dbm: [-129, -128, -127, -121, -115, -109]}}
      - {problem: two-step, label: Two-step, sweep: {threshold_dbm: [-107, -104, -101]}}
    plot: {x: peak_in_cells_dbm, y: sum_rate}

  margin:
    title: "The largest zone at equal throughput"
    caption: >-
      Better arrays hold a zone under a lower limit. Joint must reach 720 bit/s/Hz in 95% of draws, as
      two-step does at −107 dBm.
    scenario: {array_error_db: -20, draws: 5, min_sum_rate: 720}
    cases:
      - problem: joint
        label: "Joint, array error −20 dB"
        sweep: {threshold_dbm: [-134, -133, -132, -131, -130, -129, -128]}
      - problem: two-step
        label: "Two-step, array error −20 dB"
        sweep: {threshold_dbm: [-108.6, -108.4, -108.2, -108, -107.5, -107, -106]}
      - problem: joint
        array_error_db: -30
        label: "Joint, array error −30 dB"
        sweep: {threshold_dbm: [-144, -142, -140, -138, -136]}
    plot: {x: peak_in_cells_dbm, y: zone_cells}

  frontier:
    title: "Throughput as privacy grows"
    caption: "The sum rate left at −127 dBm as a square zone grows. Five draws."
    scenario: {problem: rate, threshold_dbm: -127, max_excluded: null, draws: 5}
    sweep:
      candidate_cells: [1, 4, 9, 25, 49, 121, 225, 441]
    cases:
      - {label: "Steering, ideal arrays"}
      - {array_error_db: -20, label: "Steering, error −20 dB"}
      - {scheme: zf, array_error_db: -20, label: "Zero forcing, error −20 dB"}
      - {scheme: mrc, array_error_db: -20, label: "MRC, error −20 dB"}
    plot: {x: privacy_bits, y: sum_rate}

  design:
    title: "One design: interference and a beam pattern"
    caption: "The notch behind the array mirrors the one toward the zone."
    scenario: {problem: joint, threshold_dbm: -127, array_error_db: -20}
    cases:
      - {label: "Joint, array error −20 dB"}
    plot: {kind: design}
