site_name: sips-gym
site_description: Online Bayesian goal inference for Gymnasium
site_dir: build/site
use_directory_urls: false  # so that the site opens from disk
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

nav:
  - index.md
  - features.md
  - Tutorials:
      - tutorials/watch.md
      - tutorials/helper.md
      - tutorials/test.md
  - Envs:
      - wrapping.md
      - minigrid.md
      - spatial.md
      - pddl.md
      - envs.md
  - Inference:
      - observers.md
      - samples.md
      - policies.md
      - fitting.md
      - baselines.md
  - Experiments:
      - assistance.md
      - shared_control.md
      - trajectories.md
      - pictures.md
  - Results and design:
      - benchmarks.md
      - speed.md
      - architecture.md
  - Reference:
      - reference/sips_gym.md
      - reference/envs.md
      - reference/sips_gym.assistance.md
      - reference/sips_gym.baselines.md
      - reference/sips_gym.experiments.md
      - reference/sips_gym.wrappers.adapters.md
      - reference/commands.md

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  navigation_depth: 2
  highlightjs: false  # It would be fetched from another host.

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
  - toc:
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {warn_missing_types: false}
            extensions: [docs/hooks.py:FenceDoctests, docs/hooks.py:HideClassVariables]
            filters: ["!^_"]
            inherited_members: true
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
