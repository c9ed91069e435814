site_name: voronoicontour
site_description: Environmental contours for the design of ships and offshore structures
# Links then work when the site is opened from a folder, with no server.
use_directory_urls: false

nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - guides/contour.md
      - guides/climate.md
      - guides/basis.md
      - guides/design.md
      - guides/checking.md
      - guides/geometry.md
      - guides/responses.md
      - guides/runs.md
      - guides/fitting.md
      - guides/viewing.md
      - guides/batch.md
      - guides/virocon.md
  - Explanation:
      - explanation/contours.md
      - explanation/voronoi.md
      - explanation/extrapolation.md
      - explanation/hollows.md
      - explanation/storms.md
      - explanation/responses.md
      - explanation/validation.md
      - explanation/performance.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/api.md
      - reference/records.md
      - reference/audit.md
      - reference/models.md
      - reference/formats.md
  - architecture.md

theme:
  name: material
  # The theme would otherwise fetch its fonts from the network.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

hooks: [.ci/mkdocs_hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Types are in the signatures, and options that are passed on are described as a group.
            docstring_options: {warnings: false}
            extensions: [.ci/griffe_parameters.py]
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
