site_name: pie-sparse
nav:
  - Getting started: index.md
  - Three worked cases: cases.md
  - Choosing alpha and sigma: tuning.md
  - From a raw table to SQL: curves.md
  - How sure is a feature?: trust.md
  - Confidence intervals: intervals.md
  - Raw tables, groups and many classes: variables.md
  - Survival, counts and outliers: losses.md
  - Classification: classification.md
  - Does the start matter?: starts.md
  - Coming from other libraries: migrating.md
  - Large data: large-data.md
  - Benchmarks: benchmarks.md
  - Limits: limits.md
  - Reference: reference.md
  - Arguments and attributes: api.md
  - Contributing: contributing.md
exclude_docs: "*.py*"
theme:
  name: mkdocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false}
            extensions: [docs/shared_text.py]
            inherited_members: true
            show_bases: false
            show_root_heading: true
            show_source: false
            heading_level: 3
            filters: ["!^_", "!^set_.*_request$", "!^get_metadata_routing$", "!^[gs]et_params$"]
