name: Tests
on: [push, pull_request]
permissions:
  contents: read

jobs:
  debian:
    strategy:
      fail-fast: false
      matrix:
        release: [bookworm, trixie]
    runs-on: ubuntu-latest
    container:
      image: debian:${{ matrix.release }}
      # Open MPI's ranks share more memory than a container has by default.
      options: --shm-size 2g
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: scripts/run invert examples/laplacian.mtx
      - run: cmake --install build --prefix /tmp/starinv
      - run: scripts/test

  lint:
    runs-on: ubuntu-latest
    container: debian:bookworm
    timeout-minutes: 60
    steps:
      # The linters take their files from git, and without it the checkout would be a plain copy.
      - run: apt-get update && apt-get install -y ca-certificates git
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: scripts/lint
      - run: scripts/build-docs
