site_name: OVITO Structure Plugins
site_dir: build/site
use_directory_urls: false # so that the pages open from disk
exclude_docs: /hooks/
hooks: [docs/hooks/api_reference.py, docs/hooks/linked_files.py]
extra_css: [site.css]

theme:
  name: material
  font: false
  palette: { primary: teal }
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  absolute_links: warn
  anchors: warn

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_symbol_type_heading: true
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            members_order: source
            filters: ["!^_"]

nav:
  - Start here: index.md
  - Tutorials:
      - A glass former's favored structure: tutorials/glass.md
      - Two temperatures, with replicas: tutorials/replicas.md
      - From a confocal table to crystals: tutorials/confocal.md
      - Watch a nucleus grow: tutorials/nucleus.md
      - Cubic or hexagonal ice: tutorials/ice.md
      - Which crystal is this?: tutorials/crystal.md
      - Choosing fc and the cutoff: fc-and-cutoff.md
      - Example scripts: examples.md
  - Methods:
      - TCC: tcc.md
      - The 41 clusters: clusters.md
      - Motifs: motifs.md
      - Domains and highlighting: domains.md
      - lifetimes.md
      - neighbors.md
      - correlation.md
      - lom.md
      - crystals.md
      - extracopularity.md
      - profiles.md
      - mobility.md
  - Using it:
      - reading.md
      - time.md
      - Input and plain arrays: input.md
      - Command line: command-line.md
      - Comparing runs: comparing.md
      - Long runs: long-runs.md
      - pictures.md
      - OVITO Basic: ovito-basic.md
      - notes.md
      - TCC folders: tcc-folders.md
      - Installation and platforms: platforms.md
      - upgrading.md
  - Validation:
      - All results: validation.md
      - validation/williams.md
      - validation/malins.md
      - validation/van-meel.md
      - validation/martelli.md
      - validation/camkiran.md
      - validation/original-tcc.md
      - validation/dynamics.md
      - validation/crystals.md
  - Look up:
      - glossary.md
      - api.md
      - references.md
      - performance.md
      - architecture.md
