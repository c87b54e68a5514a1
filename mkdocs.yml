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
      - docs/evidence/bengaluru.md
      - docs/reference/demand.md
      - docs/reference/times.md
      - docs/reference/feeds.md
      - docs/how-to/today.md
      - docs/how-to/whole-day.md
      - docs/how-to/networks.md
      - docs/how-to/trade-offs.md
      - docs/how-to/what-if.md
      - docs/how-to/timetable.md
      - docs/methods/timetables.md
      - docs/how-to/trips.md
      - docs/how-to/own-timetable.md
      - docs/reference/timetable-rules.md
      - docs/how-to/real-track.md
      - docs/how-to/delays.md
      - docs/reference/your-files.md
  - For researchers:
      - docs/methods/model.md
      - docs/evidence/reproduction.md
      - docs/reference/python.md
      - docs/how-to/objectives.md
      - docs/how-to/own-problem.md
      - docs/how-to/uncertain-demand.md
      - docs/how-to/experiments.md
      - docs/how-to/protocol.md
      - docs/how-to/print.md
      - docs/evidence/service.md
      - docs/evidence/suite.md
      - docs/start/citing.md
  - Reference:
      - docs/reference/glossary.md
      - docs/reference/commands.md
      - docs/reference/scenario.md
      - problems/README.md
      - The Shijiazhuang data: problems/shijiazhuang/README.md
      - The fork: problems/fork/README.md
      - docs/reference/api.md
  - Inside the package:
      - docs/methods/exact-solver.md
      - docs/methods/searches.md
      - docs/evidence/speed.md
      - docs/develop/architecture.md
