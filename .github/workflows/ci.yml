name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # The footage may not be redistributed. On a runner that has it, set the variable MOTTRACK_DATA.
      - run: bash .ci/run
        env:
          MOTTRACK_DATA: ${{ vars.MOTTRACK_DATA }}
