name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        part: [lint, manual, quick, reproduction, slow, stacks, installation, cluster]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
        if: matrix.part == 'installation'
        with:
          micromamba-binary-path: ${{ runner.temp }}/bin/micromamba
      - name: Run this part
        if: matrix.part != 'cluster'
        run: PATH="$RUNNER_TEMP/bin:$PATH" .ci/run ${{ matrix.part }}
      - name: Run this part as root, to install the schedulers and to start them
        if: matrix.part == 'cluster'
        run: sudo env "PATH=$PATH" .ci/run cluster
