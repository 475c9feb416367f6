# These experiments measure what an attacker learns about the radar's cell. The interference limit
# is set so low that a larger zone costs throughput.
scenario:
  problem: privacy
  scheme: fast
  candidate_cells: 81
  zone_side: 3
  threshold_dbm: -135
  protect: cells
  attack_draws: 270
experiments:
  privacy-cost:
    title: "What each way of picking the zone costs"
    caption: >-
      Each mechanism for picking the zone trades sum rate against what an attacker learns. From left
      to right, the curves for centred, shifted and tiled run from large zones to small ones, and
      the curves for optimal run from a low required sum rate to a high one.
    sweep:
      zone_side: {from: 1, to: 9}
    cases:
      - {mechanism: centred, label: centred}
      - {mechanism: shifted, label: shifted}
      - {mechanism: tiled, label: tiled}
      - {mechanism: optimal, zone_side: 3, label: optimal, sweep: {min_sum_rate: {from: 1090, to: 1210, step: 15}}}
      - mechanism: optimal
        zone_side: 3
        max_hit: 0.1111
        label: "optimal, hit at most 1 in 9"
        sweep: {min_sum_rate: [1090, 1130, 1150, 1170]}
    plot: {x: sum_rate, y: [attacker_error_km, attacker_bits]}

  privacy-belief:
    title: "What the attacker believes"
    caption: >-
      Each panel shows the probability that the attacker gives to each cell, for one way of picking
      the zone. The radar is in the same cell in every panel.
    cases:
      - {mechanism: centred, label: centred}
      - {mechanism: tiled, label: tiled}
      - {mechanism: tiled, attacker: colluding, colluders: 1, label: "tiled, one colluder"}
      - {mechanism: shifted, label: "shifted, seen once"}
      - {mechanism: shifted, observations: 5, label: "shifted, seen 5 times"}
      - {mechanism: optimal, min_sum_rate: 1170, label: "optimal, at the rate of the others"}
    plot: {kind: belief}

  privacy-attack:
    title: "Attackers who watch longer, or team up"
    caption: >-
      A zone that is drawn anew for each observation (shifted) soon gives the radar's cell away,
      while a fixed tile (tiled) reveals nothing more over time.
    cases:
      - &watched {panel: A hijacker who keeps watching, mechanism: centred, label: centred, sweep: {observations: [1, 2, 3, 5, 10, 20]}}
      - {<<: *watched, mechanism: shifted, label: shifted}
      - {<<: *watched, mechanism: tiled, label: tiled}
      - &team {panel: Colluders who see one design, attacker: colluding, mechanism: centred, label: centred, sweep: {colluders: [0, 1, 2, 3, 4, 6]}}
      - {<<: *team, mechanism: shifted, label: shifted}
      - {<<: *team, mechanism: tiled, label: tiled}
    plot: {y: attacker_bits, title: "Zones of 3 × 3 cells: nominally 3.2 bits"}
