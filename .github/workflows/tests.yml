# This workflow has not run yet. It was only checked against GitHub's schema, so expect to adjust it.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    name: Linux, Python ${{ matrix.python }}
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: pyproject.toml
      # The firmware and JACK tests skip here, because their benches were built for Debian's
      # packages. .ci/run installs those, and allows no skips.
      - name: Install ngspice, PortAudio and the libraries of Qt
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends libngspice0 libportaudio2 \
            libgl1 libglib2.0-0t64 libfontconfig1 libdbus-1-3 libxkbcommon0 fonts-dejavu-core
      - name: Flip the demo, which also compiles the loop for the tests
        run: python dev.py demo
      - name: Test
        if: matrix.python == '3.11'
        run: python dev.py test -ra
      # Measuring slows the real-time tests, and does so least on the newest Python.
      - name: Test and measure coverage
        if: matrix.python == '3.14'
        run: python dev.py coverage -ra
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() && matrix.python == '3.14' }}
        with:
          name: coverage
          path: htmlcov

  windows-and-macos:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    env:
      PYTHONUTF8: "1" # some tests read files without naming the encoding
    steps:
      - name: Keep the line ends of the sample files
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: pyproject.toml
      - name: Flip the demo, which also compiles the loop for the tests
        run: python dev.py demo
      # Tests that need Linux tools or POSIX signals skip by themselves. Also left out are those
      # that were written for Linux's libraries, terminals and processes, and a comparison that
      # needs a C compiler.
      - name: Test
        run: >-
          python dev.py test -ra
          --ignore=tests/drivers/test_ni.py
          --ignore=tests/drivers/test_serial.py
          --ignore=tests/loop/test_crashes.py
          --ignore=tests/loop/test_faults.py
          --ignore=tests/loop/test_notebook.py
          -k "not jitcdde"
