site_name: vcplan-pymoo
site_description: Plan metro service with virtual coupling
site_dir: build/site
# The site then opens straight from the disk.
use_directory_urls: false
hooks: [docs/site_hooks.py]
watch: [README.md, problems, vcplan_pymoo]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [docs/site.css]

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true, tex_inline_wrap: ["", ""], tex_block_wrap: ["", ""]}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]

nav:
  - Start: README.md
  - For planners:
      - docs/own-line.md
      - docs/reading-files.md
      - docs/times.md
      - docs/feeds.md
      - docs/today.md
      - docs/whole-day.md
      - docs/networks.md
      - docs/trade-offs.md
      - docs/what-if.md
      - docs/timetable.md
      - docs/day-timetable.md
      - docs/trips.md
      - docs/own-timetable.md
      - docs/timetable-rules.md
      - docs/real-track.md
      - docs/stock-and-delays.md
      - docs/your-files.md
  - For researchers:
      - docs/model.md
      - docs/reproduction.md
      - docs/python.md
      - docs/objectives.md
      - docs/own-problem.md
      - docs/uncertain-demand.md
      - docs/experiments.md
      - docs/protocol.md
      - docs/figures.md
      - docs/findings.md
      - docs/suite.md
      - docs/citing.md
  - Reference:
      - docs/glossary.md
      - docs/commands.md
      - docs/scenarios.md
      - problems/README.md
      - The Shijiazhuang data: problems/shijiazhuang/README.md
      - The fork: problems/fork/README.md
      - docs/api.md
  - Inside the package:
      - docs/exact-solver.md
      - docs/searches.md
      - docs/speed.md
      - docs/architecture.md
