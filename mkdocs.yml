site_name: Hitchcock
site_description: A Pyomo solver for models that are networks
use_directory_urls: false  # so that the site can be read from a folder
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]
nav:
  - Home: index.md
  - tutorial.md
  - How to: [why.md, again.md, arrays.md, frameworks.md, files.md, cluster.md, backends.md]
  - Look up: [reference.md, options.md, recognition.md, algorithms.md, performance.md, architecture.md]
exclude_docs: |
  hooks.py
  __pycache__/
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            allow_inspection: false  # it would import kernels that are built for other processors
            docstring_style: numpy
            heading_level: 3
            members: false
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
