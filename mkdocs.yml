site_name: pzbf
site_description: Privacy-zone beamforming
site_dir: out/manual
strict: true
use_directory_urls: false
exclude_docs: |
  studies/data/
  studies/terrain/
theme: {name: readthedocs, highlightjs: false}
plugins: [search]
hooks: [tools/manual_links.py]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - tutorial.md
  - How-to guides:
      - how-to/compare.md
      - how-to/own-models.md
      - how-to/field.md
      - how-to/radios.md
      - how-to/areas.md
      - how-to/running.md
      - how-to/upgrade.md
      - how-to/contribute.md
  - Reference:
      - reference/scenarios.md
      - reference/settings.md
      - reference/results.md
      - reference/files.md
      - reference/terrain.md
      - reference/plugins.md
      - reference/python.md
      - reference/benchmarks.md
  - Explanation:
      - explanation/guarantees.md
      - explanation/model.md
      - explanation/paper.md
      - explanation/departures.md
      - explanation/steering.md
      - explanation/areas.md
      - explanation/privacy.md
      - explanation/methods.md
  - glossary.md
