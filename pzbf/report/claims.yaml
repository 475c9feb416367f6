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
  paper: Algorithm 1 converges in 2–3 iterations, and 4 are enough.
  checks:
    - {name: "iterations until the objective changes by under 0.1%, at most", measure: settling, share: 0.001, paper: 2.5, within: 1.5}
    - {name: share of the final objective at the start, unit: "%", measure: start_share}
    - {name: draws, measure: draws}
  note: The paper gives no starting point, and ours is already close to the final design, so the fast convergence is weak evidence.
- id: 2
  result: fig3a
  paper: The proposed scheme reaches 854 bit/s/Hz with 81 cells protected at −114 dBm.
  checks:
    - {name: sum rate, unit: bit/s/Hz, measure: mean, y: sum_rate, where: {scheme: paper, candidate_cells: 81}, paper: 854, within: 10%, better: higher}
  note: The sum rate depends on the number of antennas and on the power budget, which the paper does not state.
  marks:
    - {at: {zone_cells: 81, sum_rate: 854}, where: {scheme: paper, threshold_dbm: -114}}
- id: 3
  result: fig3a
  paper: MRC's sum rate falls as the zone grows, and the proposed scheme's falls less.
  checks:
    - &peak
      name: rate lost by MRC at peak gain
      unit: "%"
      measure: fall
      y: sum_rate
      where: {scheme: mrc-peak}
      otherwise: {name: rate lost by our MRC, where: {scheme: mrc}}
      above: 0
    - {<<: *peak, above: {name: rate lost by the proposed scheme, where: {scheme: paper}, otherwise: {}}}
    - {name: rate lost by our MRC, unit: "%", measure: fall, y: sum_rate, where: {scheme: mrc}}
  note: >-
    The claim is judged on the scheme mrc-peak, which is MRC as the paper models it, if the result includes
    that scheme. The claim does not hold for our stronger baseline, the scheme mrc.
- id: 4
  result: fig3b
  paper: With N_re = 10, nearly 10 links are excluded, and they get no power.
  checks:
    - {name: links excluded on average, measure: excluded, where: {threshold_dbm: -114}, paper: 10, within: 10%}
    - {name: fewest in a draw, measure: excluded, of_draws: min, where: {threshold_dbm: -114}}
    - {name: most in a draw, measure: excluded, of_draws: max, where: {threshold_dbm: -114}}
    - {name: draws, measure: draws}
    - {name: power of the excluded links, unit: W, measure: excluded_power, where: {threshold_dbm: -114}, paper: 0, within: 0}
  why: The paper shows a single draw. A link is excluded only if it costs the other links more rate than it carries, and our draws have fewer such links.
- id: 5
  result: fig4a
  paper: With 120 receivers, MRC's cutoff is −104 dBm.
  fitted: true
  checks:
    - {name: cutoff, unit: dBm, measure: lowest, zone: some, where: {scheme: mrc}, paper: -104, within: 1}
  note: We fitted the preset to this cutoff, so the agreement is no evidence.
  marks:
    - {at: {threshold_dbm: -104, privacy_bits: 0}, where: {scheme: mrc, receivers: 120}}
- id: 6
  result: fig4a
  paper: With N_re = 30, the proposed scheme's cutoff is −108 dBm.
  checks:
    - {name: cutoff, unit: dBm, measure: lowest, zone: some, where: {scheme: paper, max_excluded: 30}, paper: -108, within: 1, better: lower}
  marks:
    - {at: {threshold_dbm: -108, privacy_bits: 0}, where: {scheme: paper, max_excluded: 30, receivers: 120}}
- id: 7
  result: fig4a
  paper: With N_re = 45, the proposed scheme's cutoff is −110 dBm.
  checks:
    - {name: cutoff, unit: dBm, measure: lowest, zone: some, where: {scheme: paper, max_excluded: 45}, paper: -110, within: 1, better: lower}
  marks:
    - {at: {threshold_dbm: -110, privacy_bits: 0}, where: {scheme: paper, max_excluded: 45, receivers: 120}}
- id: 8
  result: fig4a
  paper: With N_re = 30 or 45, the proposed scheme keeps 6.91 bits of privacy at −106 dBm.
  checks:
    - {name: privacy with N_re = 30, unit: bits, measure: mean, y: privacy_bits, where: {scheme: paper, max_excluded: 30, threshold_dbm: -106}, paper: 6.91, within: 10%}
    - {name: privacy with N_re = 45, unit: bits, measure: mean, y: privacy_bits, where: {scheme: paper, max_excluded: 45, threshold_dbm: -106}, paper: 6.91, within: 10%}
  marks:
    - {at: {threshold_dbm: -106, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 30, receivers: 120}}
    - {at: {threshold_dbm: -106, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 45, receivers: 120}}
- id: 9
  result: fig4b
  paper: With N_re = 30 or 45, the proposed scheme keeps 6.91 bits of privacy with 100 receivers.
  checks:
    - {name: privacy with N_re = 30, unit: bits, measure: mean, y: privacy_bits, where: {scheme: paper, max_excluded: 30, receivers: 100}, paper: 6.91, within: 10%}
    - {name: privacy with N_re = 45, unit: bits, measure: mean, y: privacy_bits, where: {scheme: paper, max_excluded: 45, receivers: 100}, paper: 6.91, within: 10%}
  marks:
    - {at: {receivers: 100, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 30, threshold_dbm: -108}}
    - {at: {receivers: 100, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 45, threshold_dbm: -108}}
- id: 10
  result: fig4b
  paper: MRC has no privacy zone with more than 50 receivers.
  checks:
    - {name: most receivers with a zone, measure: highest, zone: some, where: {scheme: mrc}, paper: 50, within: step}
  marks:
    - {at: {receivers: 50, privacy_bits: 0}, where: {scheme: mrc, threshold_dbm: -108}}
- id: 11
  result: fig5a
  paper: The privacy zone shrinks markedly when the limit falls from −106 to −108 dBm.
  fitted: true
  checks:
    - name: at −106 dBm
      unit: cells
      result: fig5b
      measure: mean
      y: zone_cells
      above: {name: at −108 dBm, result: fig5a}
      by: 10%
  note: We fitted the preset so that Fig. 5a keeps a small zone, so the agreement is no evidence.
- id: 12
  result: fig6a
  paper: With N_re = 20 and an EZ of 18 km, privacy starts to fall at a limit of −105 dBm.
  checks:
    - {name: highest limit without the full zone, unit: dBm, measure: highest, zone: not full, where: {scheme: paper, max_excluded: 20, ez_radius_km: 18}, paper: -105, within: 1, better: lower}
  marks:
    - {at: {threshold_dbm: -105, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 20, ez_radius_km: 18, receivers: 108}}
- id: 13
  result: fig6a
  paper: MRC's privacy reaches zero at −102 dBm with an EZ of 18 km, and at −101 dBm with an EZ of 20 km.
  checks:
    - {name: with 18 km, unit: dBm, measure: highest, zone: none, where: {scheme: mrc, ez_radius_km: 18}, paper: -102, within: 1}
    - {name: with 20 km, unit: dBm, measure: highest, zone: none, where: {scheme: mrc, ez_radius_km: 20}, paper: -101, within: 1}
  why: The paper contradicts itself here. A wider EZ cannot give less privacy, and claim 5 gives MRC a zone at −104 dBm even with more links.
  marks:
    - {at: {threshold_dbm: -102, privacy_bits: 0}, where: {scheme: mrc, ez_radius_km: 18, receivers: 108}}
    - {at: {threshold_dbm: -101, privacy_bits: 0}, where: {scheme: mrc, ez_radius_km: 20, receivers: 108}}
- id: 14
  result: fig6b
  paper: With an EZ of 18 km, privacy falls beyond 50 receivers for MRC, and beyond 70 for the proposed scheme with N_re = 0.
  fitted: true
  checks:
    - {name: MRC has the full zone up to, unit: receivers, measure: highest, zone: full, where: {scheme: mrc, ez_radius_km: 18}, paper: 50, within: step}
    - {name: the proposed scheme has it up to, unit: receivers, measure: highest, zone: full, where: {scheme: paper, max_excluded: 0, ez_radius_km: 18}, paper: 70, within: step, better: higher}
  why: Claim 10 gives MRC some zone with the same 50 receivers at a limit 4 dB lower. The two claims can both hold only on a wide grid, whose corner cells leave the zone first.
  note: We fitted the preset to this claim, so the agreement is no evidence.
  marks:
    - {at: {receivers: 50, privacy_bits: 6.91}, where: {scheme: mrc, ez_radius_km: 18, threshold_dbm: -104}}
    - {at: {receivers: 70, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 0, ez_radius_km: 18, threshold_dbm: -104}}
- id: 15
  result: fig6b
  paper: With N_re = 20, the proposed scheme keeps high privacy with 100 receivers.
  checks:
    - {name: privacy with an EZ of 18 km, unit: "% of the full zone's bits", measure: privacy_share, where: {scheme: paper, max_excluded: 20, ez_radius_km: 18, receivers: 100}, paper: 100, within: 10%}
  marks:
    - {at: {receivers: 100, privacy_bits: 6.91}, where: {scheme: paper, max_excluded: 20, ez_radius_km: 18, threshold_dbm: -104}}
- id: 16
  result: fig7a
  paper: With low gain ratios, the proposed scheme keeps high privacy at −109 dBm, while MRC needs −107 dBm.
  checks:
    - {name: "lowest limit with the full zone, at gain ratio 0.33", unit: dBm, measure: lowest, zone: full, where: {scheme: paper, gain_ratio: 0.33, max_excluded: 10}, paper: -109, within: 1, better: lower}
    - {name: at gain ratio 0.63, unit: dBm, measure: lowest, zone: full, where: {scheme: paper, gain_ratio: 0.63, max_excluded: 10}, paper: -109, within: 1, better: lower}
    - {name: for MRC, unit: dBm, measure: lowest, zone: full, where: {scheme: mrc}, paper: -107, within: 1}
  why: The loss that we fitted to claim 5, with 120 links, leaves MRC short of the full zone at −107 dBm with these 78 links.
  marks:
    - {at: {threshold_dbm: -109, privacy_bits: 5.61}, where: {scheme: paper, gain_ratio: 0.33, max_excluded: 10, receivers: 78}}
    - {at: {threshold_dbm: -109, privacy_bits: 5.61}, where: {scheme: paper, gain_ratio: 0.63, max_excluded: 10, receivers: 78}}
    - {at: {threshold_dbm: -107, privacy_bits: 5.61}, where: {scheme: mrc, receivers: 78}}
- id: 17
  result: fig7b
  paper: A lower gain ratio serves more links.
  checks:
    - name: mean over the sweep at gain ratio 0.33
      unit: links
      measure: mean
      y: links_served
      where: {scheme: paper, gain_ratio: 0.33}
      above: {name: at gain ratio 0.63, where: {scheme: paper, gain_ratio: 0.63}}
- id: 18
  result: fig8a
  paper: The sum rate saturates as the limit rises, and does so sooner with an EZ of 30 km than with one of 20 km.
  checks:
    - name: limit from which the rate is within 1% of its final value, with 20 km
      unit: dBm
      measure: saturation
      y: sum_rate
      share: 0.01
      where: {scheme: paper, ez_radius_km: 20}
      above: {name: with 30 km, where: {scheme: paper, ez_radius_km: 30}}
- id: 19
  result: fig8b
  paper: A lower gain ratio gives a higher sum rate.
  checks:
    - name: mean over the sweep at gain ratio 0.33
      unit: bit/s/Hz
      measure: mean
      y: sum_rate
      where: {scheme: paper, gain_ratio: 0.33}
      above: {name: at gain ratio 0.63, where: {scheme: paper, gain_ratio: 0.63}}
