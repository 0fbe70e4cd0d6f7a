# `make docs` builds the manual into build/site. The site loads nothing from outside, and needs no server.
site_name: shaftline
site_description: Modelica-style driveline simulation in Python, with exact friction
site_dir: build/site
strict: true
hooks: [docs/tooling/hooks.py]
extra_css: [site.css]
exclude_docs: |
  *.py
  __pycache__/
  /tooling/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon: { logo: material/cog }
  palette: { primary: blue grey, accent: indigo }
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, navigation.top, search.highlight]

extra:
  generator: false
  polyfills: [assets/iframe-worker.js]

markdown_extensions:
  - admonition
  - pymdownx.betterem: { smart_enable: all } # a star within a formula, as in Kp*e, is no emphasis
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search:
      separator: '[\s\-.,:()\[\]="`/]+' # splits dotted names, so that "Clutch" finds rotational.Clutch
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              returns_named_value: false
              returns_multiple_items: false
              warn_missing_types: false
              warn_unknown_params: false # the keywords that **options stands for are explained one by one
            extensions: [docs/tooling/griffe_extensions.py]
            separate_signature: true
            line_length: 80
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_symbol_type_heading: true

nav:
  - Start:
      - Overview: index.md
      - Tutorials:
          - tutorials/draw-a-driveline.md
          - tutorials/assemble-a-driveline.md
          - tutorials/tune-a-dual-pi.md
          - tutorials/export-an-fmu.md
      - gallery.md
      - from-modelica-or-simscape.md
      - equivalent-blocks.md
      - glossary.md
  - Guides:
      - Modelling:
          - simulating.md
          - scenarios.md
          - modelica.md
          - modelica-export.md
          - modelica-library.md
          - editor.md
          - reports.md
          - live.md
          - schematics.md
          - notebooks.md
          - library.md
          - no-inertia.md
          - swapping.md
          - writing-components.md
      - Parts:
          - vehicles.md
          - electric-drives.md
          - pmsm-drive.md
          - wind-turbines.md
          - clutches.md
          - gears.md
          - belts.md
          - brakes.md
          - hydraulics.md
      - Control:
          - blocks.md
          - state-machines.md
          - linear-analysis.md
          - tuning.md
          - goals.md
          - controller-code.md
      - Measurement and design:
          - vibration.md
          - tables.md
          - fitting.md
          - studies.md
          - mr-brake-design.md
      - Other tools:
          - fmus.md
          - ssp.md
  - Components:
      - Overview: reference/README.md
      - reference/actuators.md
      - reference/belts.md
      - reference/blocks.md
      - reference/brakes.md
      - reference/clutches.md
      - reference/controllers.md
      - reference/electrical.md
      - reference/engines.md
      - reference/flywheels.md
      - reference/fmi.md
      - reference/gears.md
      - reference/hydraulic.md
      - reference/magnetic.md
      - reference/mr_brake.md
      - reference/rotational.md
      - reference/shafts.md
      - reference/systems.md
      - reference/thermal.md
      - reference/translational.md
      - reference/vehicles.md
  - Python API:
      - Overview: api/README.md
      - shaftline:
          - api/simulating.md
          - api/scenarios.md
          - api/declarations.md
          - api/equations.md
      - api/analysis.md
      - api/tuning.md
      - api/fmi.md
      - api/bench.md
      - api/design.md
      - api/design.mr_brake.md
      - api/components.md
      - api/returned-types.md
  - Command line: command-line.md
  - About:
      - limits.md
      - upgrading.md
      - validation.md
      - benchmarks.md
      - architecture.md
      - contributing.md
