# The paper's claims. Each check takes one measure (see measures.py) of the rows that `where` selects.
#   paper, within   the paper's value and the tolerance: a number, a percentage, or "step" of the sweep
#   better          "higher" or "lower": past the tolerance in that direction is "exceeded"
#   above           in place of a value: a number or a second measure that this one must pass
#   otherwise       what replaces parts of the check if `where` finds no rows, as in an earlier release's result
# A check with neither is shown, and not judged. Sweeps are read at whole dB and at tens of receivers.
# A claim differs if any check does. `note` is always shown, and `why` only if the claim differs.
# A `fitted` claim chose one of the values of the preset, so it is no evidence.
# `marks` are the values that the paper states, as x and y. Each is drawn for the curve that `where` selects.
- id: 1
  result: fig2
  paper: The iteration settles in 2–3 steps; 4 are enough.
  checks:
    - {name: "first step to change the objective by under 0.1%, at the latest", measure: settling, share: 0.001, paper: 2.5, within: 1.5}
    - {name: the start already has, unit: "%", measure: start_share}
    - {name: draws, measure: draws}
  note: The paper gives no starting point, and ours is a good one, so this is weak evidence.
- id: 2
  result: fig3a
  paper: Proposed reaches 854 bit/s/Hz at 81 cells and −114 dBm.
  checks:
    - {name: sum rate, unit: bit/s/Hz, measure: mean, y: sum_rate, where: {scheme: paper, candidate_cells: 81}, paper: 854, within: 10%, better: higher}
  note: The rate depends on the antennas and the budget, which the paper does not state.
  marks:
    - {at: {zone_cells: 81, sum_rate: 854}, where: {scheme: paper, threshold_dbm: -114}}
- id: 3
  result: fig3a
  paper: MRC's rate falls as the zone grows; the proposed scheme is affected less.
  checks:
    - &peak
      name: MRC at peak gain loses
      unit: "%"
      measure: fall
      y: sum_rate
      where: {scheme: mrc-peak}
      otherwise: {name: our MRC loses, where: {scheme: mrc}}
      above: 0
    - {<<: *peak, above: {name: proposed loses, where: {scheme: paper}, otherwise: {}}}
    - {name: our MRC loses, unit: "%", measure: fall, y: sum_rate, where: {scheme: mrc}}
  note: >-
    It is judged on mrc-peak, which is MRC as the paper charges it, if the result has that. It does not hold
    for our stronger mrc.
- id: 4
  result: fig3b
  paper: Nearly 10 links are excluded, and they get no power.
  checks:
    - {name: links excluded on average, measure: excluded, where: {threshold_dbm: -114}, paper: 10, within: 10%}
    - {name: fewest, measure: excluded, of_draws: min, where: {threshold_dbm: -114}}
    - {name: most, measure: excluded, of_draws: max, where: {threshold_dbm: -114}}
    - {name: draws, measure: draws}
    - {name: power of those not served, unit: W, measure: excluded_power, where: {threshold_dbm: -114}, paper: 0, within: 0}
  why: The paper shows one draw. In ours, fewer links cost the others more than they earn.
- id: 5
  result: fig4a
  paper: MRC's cutoff is −104 dBm.
  fitted: true
  checks:
    - {name: cutoff, unit: dBm, measure: lowest, zone: some, where: {scheme: mrc}, paper: -104, within: 1}
  note: The preset was fitted to this value, so it is no evidence.
  marks:
    - {at: {threshold_dbm: -104, privacy_bits: 0}, where: {scheme: mrc, receivers: 120}}
- id: 6
  result: fig4a
  paper: The cutoff is −108 dBm with N_re 30.
  checks:
    - {name: cutoff, unit: dBm, measure: lowest, zone: some, where: {scheme: paper, max_excluded: 30}, paper: -108, within: 1, better: lower}
  marks:
    - {at: {threshold_dbm: -108, privacy_bits: 0}, where: {scheme: paper, max_excluded: 30, receivers: 120}}
- id: 7
  result: fig4a
  paper: The cutoff is −110 dBm with N_re 45.
  checks:
    - {name: cutoff, unit: dBm, measure: lowest, zone: some, where: {scheme: paper, max_excluded: 45}, paper: -110, within: 1, better: lower}
  marks:
    - {at: {threshold_dbm: -110, privacy_bits: 0}, where: {scheme: paper, max_excluded: 45, receivers: 120}}
- id: 8
  result: fig4a
  paper: Both keep 6.91 bits at −106 dBm.
  checks:
    - {name: N_re 30, unit: bits, measure: mean, y: privacy_bits, where: {scheme: paper, max_excluded: 30, threshold_dbm: -106}, paper: 6.91, within: 10%}
    - {name: N_re 45, unit: bits, measure: mean, y: privacy_bits, where: {scheme: paper, max_excluded: 45, threshold_dbm: -106}, paper: 6.91, within: 10%}
  marks:
    - {at: {threshold_dbm: -106, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 30, receivers: 120}}
    - {at: {threshold_dbm: -106, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 45, receivers: 120}}
- id: 9
  result: fig4b
  paper: Both keep 6.91 bits with 100 receivers.
  checks:
    - {name: N_re 30, unit: bits, measure: mean, y: privacy_bits, where: {scheme: paper, max_excluded: 30, receivers: 100}, paper: 6.91, within: 10%}
    - {name: N_re 45, unit: bits, measure: mean, y: privacy_bits, where: {scheme: paper, max_excluded: 45, receivers: 100}, paper: 6.91, within: 10%}
  marks:
    - {at: {receivers: 100, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 30, threshold_dbm: -108}}
    - {at: {receivers: 100, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 45, threshold_dbm: -108}}
- id: 10
  result: fig4b
  paper: MRC has no zone above 50 receivers.
  checks:
    - {name: most receivers with a zone, measure: highest, zone: some, where: {scheme: mrc}, paper: 50, within: step}
  marks:
    - {at: {receivers: 50, privacy_bits: 0}, where: {scheme: mrc, threshold_dbm: -108}}
- id: 11
  result: fig5a
  paper: The zone shrinks markedly from −106 to −108 dBm.
  fitted: true
  checks:
    - name: at −106 dBm
      unit: cells
      result: fig5b
      measure: mean
      y: zone_cells
      above: {name: at −108 dBm, result: fig5a}
      by: 10%
  note: The preset was fitted so that Fig. 5a keeps a small zone, so this is no evidence.
- id: 12
  result: fig6a
  paper: With N_re 20 and the smaller EZ, privacy starts to fall at −105 dBm.
  checks:
    - {name: highest threshold without the full zone, unit: dBm, measure: highest, zone: not full, where: {scheme: paper, max_excluded: 20, ez_radius_km: 18}, paper: -105, within: 1, better: lower}
  marks:
    - {at: {threshold_dbm: -105, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 20, ez_radius_km: 18, receivers: 108}}
- id: 13
  result: fig6a
  paper: MRC reaches zero at −102 dBm for 18 km and −101 dBm for 20 km.
  checks:
    - {name: 18 km, unit: dBm, measure: highest, zone: none, where: {scheme: mrc, ez_radius_km: 18}, paper: -102, within: 1}
    - {name: 20 km, unit: dBm, measure: highest, zone: none, where: {scheme: mrc, ez_radius_km: 20}, paper: -101, within: 1}
  why: The paper contradicts itself. A wider EZ cannot be worse, and claim 5 gives MRC a zone at −104 dBm with more links.
  marks:
    - {at: {threshold_dbm: -102, privacy_bits: 0}, where: {scheme: mrc, ez_radius_km: 18, receivers: 108}}
    - {at: {threshold_dbm: -101, privacy_bits: 0}, where: {scheme: mrc, ez_radius_km: 20, receivers: 108}}
- id: 14
  result: fig6b
  paper: At 18 km MRC falls from 50 receivers, and N_re 0 from 70.
  fitted: true
  checks:
    - {name: MRC has the full zone up to, unit: receivers, measure: highest, zone: full, where: {scheme: mrc, ez_radius_km: 18}, paper: 50, within: step}
    - {name: N_re 0 up to, unit: receivers, measure: highest, zone: full, where: {scheme: paper, max_excluded: 0, ez_radius_km: 18}, paper: 70, within: step, better: higher}
  why: Claim 10 gives MRC some zone with the same 50 receivers at a limit 4 dB lower. Both hold only on a wide grid, whose corners fall first.
  note: The preset was fitted to this claim, so it is no evidence.
  marks:
    - {at: {receivers: 50, privacy_bits: 6.91}, where: {scheme: mrc, ez_radius_km: 18, threshold_dbm: -104}}
    - {at: {receivers: 70, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 0, ez_radius_km: 18, threshold_dbm: -104}}
- id: 15
  result: fig6b
  paper: N_re 20 keeps high privacy at 100 receivers.
  checks:
    - {name: at 18 km, unit: "% of the most bits", measure: privacy_share, where: {scheme: paper, max_excluded: 20, ez_radius_km: 18, receivers: 100}, paper: 100, within: 10%}
  marks:
    - {at: {receivers: 100, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 20, ez_radius_km: 18, threshold_dbm: -104}}
- id: 16
  result: fig7a
  paper: Low gain ratios keep high privacy at −109 dBm; MRC needs −107 dBm.
  checks:
    - {name: "full zone with ratio 0.33 from", unit: dBm, measure: lowest, zone: full, where: {scheme: paper, gain_ratio: 0.33, max_excluded: 10}, paper: -109, within: 1, better: lower}
    - {name: with 0.63 from, unit: dBm, measure: lowest, zone: full, where: {scheme: paper, gain_ratio: 0.63, max_excluded: 10}, paper: -109, within: 1, better: lower}
    - {name: MRC from, unit: dBm, measure: lowest, zone: full, where: {scheme: mrc}, paper: -107, within: 1}
  why: The fit of claim 5, scaled from 120 links to 78, leaves MRC short of a full zone at −107 dBm.
  marks:
    - {at: {threshold_dbm: -109, privacy_bits: 5.61}, where: {scheme: paper, gain_ratio: 0.33, max_excluded: 10, receivers: 78}}
    - {at: {threshold_dbm: -109, privacy_bits: 5.61}, where: {scheme: paper, gain_ratio: 0.63, max_excluded: 10, receivers: 78}}
    - {at: {threshold_dbm: -107, privacy_bits: 5.61}, where: {scheme: mrc, receivers: 78}}
- id: 17
  result: fig7b
  paper: A lower gain ratio serves more links.
  checks:
    - name: mean over the sweep with ratio 0.33
      unit: links
      measure: mean
      y: links_served
      where: {scheme: paper, gain_ratio: 0.33}
      above: {name: with 0.63, where: {scheme: paper, gain_ratio: 0.63}}
- id: 18
  result: fig8a
  paper: The rate saturates as the threshold rises, and sooner at 30 km than at 20 km.
  checks:
    - name: within 1% of the last rate at 20 km from
      unit: dBm
      measure: saturation
      y: sum_rate
      share: 0.01
      where: {scheme: paper, ez_radius_km: 20}
      above: {name: at 30 km from, where: {scheme: paper, ez_radius_km: 30}}
- id: 19
  result: fig8b
  paper: A lower gain ratio gives a higher rate.
  checks:
    - name: mean over the sweep with ratio 0.33
      unit: bit/s/Hz
      measure: mean
      y: sum_rate
      where: {scheme: paper, gain_ratio: 0.33}
      above: {name: with 0.63, where: {scheme: paper, gain_ratio: 0.63}}
