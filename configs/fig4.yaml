# The paper's Fig. 4 shows how much privacy is gained when some links may be excluded.
scenario: {preset: paper, problem: zone}
cases:
  - {scheme: paper, max_excluded: 45, label: "Proposed, up to 45 excluded"}
  - {scheme: paper, max_excluded: 30, label: "Proposed, up to 30 excluded"}
  - {scheme: paper, max_excluded: 0, label: "Proposed, none excluded"}
  - {scheme: mrc, label: MRC}
experiments:
  fig4a:
    title: "Fig. 4a: privacy against the limit"
    caption: >-
      When more links may be excluded, a zone exists at a lower interference limit, and it grows
      more gradually as the limit rises. The network has 120 receivers.
    scenario: {receivers: 120}
    sweep:
      threshold_dbm: {from: -113, to: -100, step: 0.25}
    plot: {x: threshold_dbm, y: privacy_bits}
  fig4b:
    title: "Fig. 4b: privacy against the receivers"
    caption: >-
      The privacy zone shrinks as the network serves more receivers. The four designs are those of
      Fig. 4a, at a limit of −108 dBm.
    scenario: {threshold_dbm: -108}
    sweep:
      receivers: {from: 20, to: 200, step: 5}
    plot: {x: receivers, y: privacy_bits}
