name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # PyPI's build for Linux brings gigabytes of CUDA libraries. The Makefile keeps a .venv that it finds.
      - name: Install PyTorch's CPU build
        run: |
          python -m venv .venv
          .venv/bin/python -m pip install --upgrade pip
          .venv/bin/python -m pip install -c constraints.txt --index-url https://download.pytorch.org/whl/cpu torch
      - run: .ci/run
