# The paper's Fig. 6 shows how much privacy is lost when the exclusion zone is smaller.
scenario: {preset: paper, problem: zone}
cases:
  - {scheme: paper, max_excluded: 20, ez_radius_km: 20, label: "Proposed, up to 20 excluded, EZ 20 km"}
  - {scheme: paper, max_excluded: 20, ez_radius_km: 18, label: "Proposed, up to 20 excluded, EZ 18 km"}
  - {scheme: paper, max_excluded: 0, ez_radius_km: 20, label: "Proposed, none excluded, EZ 20 km"}
  - {scheme: paper, max_excluded: 0, ez_radius_km: 18, label: "Proposed, none excluded, EZ 18 km"}
  - {scheme: mrc, ez_radius_km: 20, label: "MRC, EZ 20 km"}
  - {scheme: mrc, ez_radius_km: 18, label: "MRC, EZ 18 km"}
experiments:
  fig6a:
    title: "Fig. 6a: privacy with a smaller exclusion zone"
    caption: >-
      With an exclusion zone (EZ) of 18 km in place of 20 km, every design needs a limit about 1 dB
      higher for the same privacy. The network has 108 receivers.
    sweep:
      threshold_dbm: {from: -111, to: -98, step: 0.25}
    plot: {x: threshold_dbm, y: privacy_bits}
  fig6b:
    title: "Fig. 6b: privacy against the receivers, for two exclusion zones"
    caption: >-
      With the smaller exclusion zone (EZ), each design loses its privacy at fewer receivers. The
      six designs are those of Fig. 6a, at a limit of −104 dBm.
    scenario: {threshold_dbm: -104}
    sweep:
      receivers: {from: 20, to: 290, step: 5}
    plot: {x: receivers, y: privacy_bits}
