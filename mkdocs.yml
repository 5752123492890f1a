site_name: alosa-jax
site_description: Stock assessment for river herring and shad, in Python and JAX
use_directory_urls: false  # so that the site can be read from a folder, with no server
strict: true
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
docs_dir: build/manual  # which manual/build.py fills

theme:
  variant: classic
  font: false
  palette: {primary: white, accent: blue}
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - abbr
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search

nav:
  - Home: index.md
  - Tutorials:
      - your-river.md
      - your-model.md
      - changing-the-model.md
      - Notebooks:
          - notebooks/1-margaree.md
          - notebooks/2-expected-yield.md
          - notebooks/3-your-own-model.md
  - How-to guides:
      - your-data.md
      - yearly-update.md
      - region.md
      - parts.md
      - compose.md
      - few-data.md
      - meta.md
      - simulation.md
      - admb.md
      - tmb.md
  - Explanation:
      - methods.md
      - forms.md
      - advice.md
      - diagnostics.md
      - papers.md
      - published.md
      - engine.md
      - performance.md
      - architecture.md
  - Reference:
      - glossary.md
      - input.md
      - output.md
      - commands.md
      - python.md
      - processes.md
      - api.md
      - CHANGELOG.md
