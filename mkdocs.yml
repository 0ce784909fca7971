site_name: sparseqp
strict: true
use_directory_urls: false
hooks: [scripts/site_hooks.py]
watch: [README.md, sparseqp]

# A page of docs/ that is not listed here is put at the end.
nav:
  - Home: index.md
  - Installing: installing.md
  - Tutorial: tutorial.md
  - Troubleshooting: troubleshooting.md
  - Guides:
      - Solving many times: reuse.md
      - Derivatives: derivatives.md
      - Batches: batches.md
      - Beyond one machine's memory: distributed.md
      - Models: models.md
      - Cones: cones.md
      - Solving without a factor: iterative.md
      - Explaining infeasibility: infeasibility.md
      - Files: files.md
      - Command line: cli.md
      - Interfaces: interfaces.md
      - Pyomo, linopy and PyPSA: modelling.md
      - PyTorch: torch.md
      - Tracking your own problems: tracking.md
      - Other methods: methods.md
  - Reference:
      - Problems, settings, results: reference.md
      - What a status promises: verdicts.md
      - API: api.md
      - Changelog: CHANGELOG.md
  - Inside:
      - Algorithm: algorithm.md
      - Presolve: presolve.md
      - Performance: performance.md
      - Benchmarking: benchmarking.md
      - Developing: development.md
not_in_nav: examples/*

theme:
  name: material
  font: false  # web fonts would be fetched from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site.css]

validation:
  anchors: warn
  absolute_links: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search:
      separator: '[\s\-,.()=]+'  # so that `update` finds Solver.update
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_labels: false
            show_root_toc_entry: false
            show_source: false
