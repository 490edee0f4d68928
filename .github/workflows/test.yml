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
      - run: scripts/test
