# Designs that go beyond the paper. They protect every place in each cell, allow for imperfect
# arrays, and rely on real nulls to enlarge the zone.
scenario: {scheme: fast, protect: cells, max_excluded: 20}
experiments:
  # The two-step scheme causes less interference than its threshold allows. For a fair comparison,
  # the experiments headline and margin are therefore drawn against the interference really caused.
  headline:
    title: "Zones that rely on nulls, against the paper's two steps"
    caption: >-
      Designing the zone and the beams jointly gives the same sum rate as the paper's two steps with
      much less interference. The horizontal axis is the interference that the beams really cause at
      the worst place in the zone. The curves are means over 20 draws, with element errors of −20 dB
      and up to 20 links left unserved.
    scenario: {array_error_db: -20, draws: 20}
    cases:
      - {problem: joint, label: Joint, sweep: {threshold_dbm: [-129, -128, -127, -121, -115, -109]}}
      - {problem: two-step, label: Two-step, sweep: {threshold_dbm: [-107, -104, -101]}}
    plot: {x: peak_in_cells_dbm, y: sum_rate}

  margin:
    title: "The largest zone at equal throughput"
    caption: >-
      With smaller array errors, the joint design can keep a zone of the same size under a lower
      interference limit. The joint design must reach 720 bit/s/Hz in 95% of the draws, as the
      paper's two steps do with a threshold of −107 dBm.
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
    caption: >-
      The sum rate falls as a square privacy zone grows, with the interference limit fixed at −127
      dBm. The curves are means over five draws.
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
    caption: >-
      The map shows the interference that one joint design causes, and the polar plot shows the beam
      pattern of one of its transmitters. The pattern has a second notch behind the array, because a
      row of antennas radiates the same to its front and its back.
    scenario: {problem: joint, threshold_dbm: -127, array_error_db: -20}
    cases:
      - {label: "Joint, array error −20 dB"}
    plot: {kind: design}
