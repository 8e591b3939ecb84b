name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      SLPMM_DATA: ${{ github.workspace }}/out/data
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0  # check-install clones this checkout
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements.lock
      - uses: actions/cache@v5
        with:
          path: out/data
          key: data-${{ hashFiles('slpmm/datasets/named/sources.py', '.github/workflows/ci.yml') }}
      - run: sudo apt-get update && sudo apt-get install -y --no-install-recommends texlive-latex-recommended
      - run: make lint
      - run: make .venv/installed-torch
      - name: Fetch the data, so that the published values and the optima are checked too
        run: .venv/bin/slpmm data fetch adult cina mnist dax dowjones sp100 tr_stosqp
      - run: make docs
      - run: make regression
      - run: make check-install
      - run: make test
      - run: PYTEST_ADDOPTS=--ignore=tests/test_manual.py make test-slow  # check-install has run the manual

  later-pythons:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.12", "3.13", "3.14"]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      SLPMM_OFFLINE: "1"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: make regression
      - run: make test test-slow

  lowest-versions:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make test-lowest

  # slpmm has not been run on either system yet.
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: macos-latest
            tests: tests
          - os: windows-latest  # the other tests start process groups and send POSIX signals
            tests: tests/algorithms tests/problems tests/runners/reuse tests/runners/test_joblib.py tests/runners/test_platforms.py
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      SLPMM_OFFLINE: "1"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m pip install --constraint requirements.lock --editable ".[cluster,cutest,data,dev]"
      - run: python -m slpmm run experiment=demo --jobs -1 --out out/demo
      - run: python -m slpmm check --own-only --jobs -1
      - run: python -m pytest ${{ matrix.tests }}
