site_name: vcplan-pymoo
site_description: Plan metro service with virtual coupling
site_dir: build/site
# The site then opens straight from the disk.
use_directory_urls: false
hooks: [docs/site_hooks.py]
watch: [README.md, notebooks, problems, vcplan_pymoo]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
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
  - Start:
      - Overview: README.md
      - docs/start/install.md
      - docs/start/concepts.md
      - docs/start/citing.md
  - Tutorials:
      - docs/tutorials/town.md
      - docs/tutorials/fork.md
      - docs/tutorials/express.md
      - docs/tutorials/python.md
      - Notebooks:
          - notebooks/1-the-papers-weighting.ipynb
          - notebooks/2-exploring-the-front.ipynb
          - notebooks/3-your-own-algorithm.ipynb
          - notebooks/4-a-fork-and-its-convoys.ipynb
          - notebooks/5-your-own-objective.ipynb
          - notebooks/6-trip-by-trip.ipynb
          - notebooks/7-your-own-variable.ipynb
  - How-to:
      - docs/how-to/own-line.md
      - docs/how-to/today.md
      - docs/how-to/whole-day.md
      - docs/how-to/networks.md
      - docs/how-to/trade-offs.md
      - docs/how-to/what-if.md
      - docs/how-to/timetable.md
      - docs/how-to/own-timetable.md
      - docs/how-to/trips.md
      - docs/how-to/real-track.md
      - docs/how-to/coupling.md
      - docs/how-to/delays.md
      - docs/how-to/objectives.md
      - docs/how-to/own-problem.md
      - docs/how-to/uncertain-demand.md
      - docs/how-to/experiments.md
      - docs/how-to/protocol.md
      - docs/how-to/print.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/glossary.md
      - docs/reference/limits.md
      - docs/reference/scenario.md
      - docs/reference/tables.md
      - docs/reference/station-table.md
      - docs/reference/demand.md
      - docs/reference/times.md
      - docs/reference/feeds.md
      - docs/reference/plan-table.md
      - docs/reference/trip-table.md
      - docs/reference/outputs.md
      - docs/reference/report.md
      - docs/reference/figures.md
      - docs/reference/timetable-rules.md
      - docs/reference/experiment-file.md
      - docs/reference/experiment-results.md
      - docs/reference/your-files.md
      - docs/reference/versions.md
      - docs/reference/python.md
      - docs/reference/api.md
      - problems/README.md
      - The Shijiazhuang data: problems/shijiazhuang/README.md
      - The fork: problems/fork/README.md
  - Methods:
      - docs/methods/model.md
      - docs/methods/baseline.md
      - docs/methods/timetables.md
      - docs/methods/passengers.md
      - docs/methods/track.md
      - docs/methods/stock.md
      - docs/methods/delays.md
      - docs/methods/exact-solver.md
      - docs/methods/searches.md
      - docs/methods/trip-search.md
      - docs/methods/experiments.md
  - Evidence:
      - docs/evidence/data.md
      - docs/evidence/reproduction.md
      - docs/evidence/bengaluru.md
      - docs/evidence/service.md
      - docs/evidence/algorithms.md
      - docs/evidence/suite.md
      - docs/evidence/speed.md
  - Develop:
      - docs/develop/architecture.md
      - docs/develop/changing.md
