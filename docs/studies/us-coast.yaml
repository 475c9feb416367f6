# Every coastal protection area of the United States, with NTIA and NIST's simulated Category B sites. The
# ground is taken as sea level. `pzbf fetch` on this file gets the data.
title: "The coast's 95 areas, at sea level"
caption: "Both move lists for each, with the three sectors of each simulated Category B mast."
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
