site_name: matheur
strict: true
hooks: [docs/hooks.py]
exclude_docs: hooks.py
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
theme: { name: material, font: false, features: [navigation.sections] }
markdown_extensions: [tables, pymdownx.superfences, toc: { permalink: true }]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: { show_root_heading: true, show_source: false, separate_signature: true, show_bases: false }

nav:
  - index.md
  - For planners:
      - tutorial-day.md
      - tables.md
      - problem.md
      - roads.md
      - reports.md
      - commands.md
      - formats.md
  - For researchers:
      - tutorial-exact.md
      - tutorial-tuning.md
      - tutorial-operator.md
      - python.md
      - api.md
      - heuristics.md
      - exact.md
      - formulations.md
      - parameters.md
      - solvers.md
      - extending.md
      - tuning.md
      - campaigns.md
      - benchmarks.md
      - glossary.md
      - bibliography.md
  - For contributors:
      - architecture.md
