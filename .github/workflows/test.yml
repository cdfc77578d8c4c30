name: Test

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
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last is `python3`, which `make test` takes.
          python-version: |
            3.13
            3.11
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      # The runner comes with Chrome, in which the report's page is tested.
      - name: Run the demo, lint, and test at the locked, the newest and the lowest allowed versions
        run: bash .ci/run
