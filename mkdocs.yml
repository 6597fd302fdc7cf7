# The manual as a site. scripts/docs builds it, and docs/hooks/ makes the pages that have no file under docs/.
site_name: smcp
site_description: Solvers for semidefinite programs and other convex cone programs
strict: true
use_directory_urls: false
exclude_docs: /hooks/
not_in_nav: /repository/
extra_css: [site.css]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, examples, smcp, chompack, sdplib]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  features: [navigation.tabs, navigation.indexes, navigation.footer, content.code.copy, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

hooks:
  - docs/hooks/repository.py
  - docs/hooks/gallery.py
  - docs/hooks/reference.py
  - docs/hooks/formulas.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            docstring_style: null
            extensions: [docs/hooks/docstrings.py]
            filters: ["!^_"]
            line_length: 100
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - attr_list
  - def_list
  - md_in_html
  - pymdownx.arithmatex: {generic: true, block_syntax: [dollar], inline_syntax: [dollar]}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - Home: index.md
  - Tutorial:
      - first-steps.md
      - Gallery: examples/index.md  # gallery.py adds a page for each example
  - How-to:
      - problems.md
      - solving.md
      - methods.md
      - symmetry.md
      - verify.md
      - conflicts.md
      - cvxpy.md
      - packages.md
      - derivatives.md
      - cone-programs.md
      - models.md
      - covariance.md
      - power.md
      - plots.md
      - cluster.md
      - chompack.md
      - classic.md
      - building.md
      - repository/CONTRIBUTING.md
  - Reference:
      - API: api.md  # reference.py adds a page for each module
      - cli.md
      - files.md
      - accuracy.md
      - sdplib.md
      - glossary.md
      - repository/CHANGELOG.md
  - Explanation:
      - forms.md
      - algorithms.md
      - proof.md
      - architecture.md
      - benchmarks.md
      - Running the benchmarks: repository/bench/README.md
      - bibliography.md
