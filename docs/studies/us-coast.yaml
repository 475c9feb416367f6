# Move lists for every coastal protection area of the United States, with the Category B sites that
# NTIA and NIST simulated. The ground is taken as sea level. Run `pzbf fetch` on this file to
# download the data.
title: "The coast's 95 areas, at sea level"
caption: >-
  The standard's move list and pzbf's are computed for each coastal protection area, with the ground
  taken as sea level. Each simulated Category B mast counts as three devices, one for each sector.
scenario:
  problem: move-list
  sites: data/NationWide_CatB.csv.zip
  area: data/E-DPAs.kml
  itu_maps: data
  terrain: sea-level
  protect: cells
sweep:
  area_name: all
cases:
  - {scheme: standard, label: "The standard's list"}
  - {scheme: fast, label: "Our list"}
