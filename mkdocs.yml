# The manual as a site. `make docs` builds it with Zensical, which reads this format.
site_name: fsjax
site_description: Flowshop scheduling on batched max-plus kernels

theme:
  font: false # the reader's own fonts, so that no page asks another host for anything
  features: [content.code.copy, navigation.footer, navigation.sections]

nav:
  - Start:
      - fsjax: index.md
      - tutorial.md
      - planning.md
      - glossary.md
  - Topics:
      - model.md
      - methods.md
      - bounds.md
      - certificates.md
      - rules.md
      - due-dates.md
      - parallel-machines.md
      - flexible.md
      - sweeps.md
      - files.md
      - charts.md
      - calendar.md
      - command-line.md
      - python.md
      - batched-search.md
      - scaling.md
  - API reference:
      - api/fsjax.md
      - api/kernels.md
      - api/search.md
      - api/flexible.md
  - Background:
      - benchmarks.md
      - papers.md
      - architecture.md
      - credits.md

validation:
  invalid_links: true
  invalid_link_anchors: true

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., kernels, search]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            members_order: source
            inherited_members: true
            merge_init_into_class: true
            preload_modules: [fsjax_kernels, fsjax_search]
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
