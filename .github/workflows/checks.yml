# This workflow has not run yet. It was only checked against GitHub's schema, so expect to adjust it.
name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  checks:
    name: Linters, manual and wheel
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: pyproject.toml
      - name: Install the libraries of Qt
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends \
            libgl1 libglib2.0-0t64 libfontconfig1 libdbus-1-3 libxkbcommon0 fonts-dejavu-core
      - run: python dev.py lint
      - run: python dev.py docs
      - uses: actions/upload-artifact@v7
        with:
          name: manual
          path: site
      - name: Use the wheel outside the checkout
        run: python .ci/check_wheel.py
