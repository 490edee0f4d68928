# All that scripts/run and scripts/test need, for a user without root or without Debian:
#   micromamba create -f environment.yml && micromamba activate starinv
name: starinv
channels: [conda-forge]
dependencies:
  # The library and the tool
  - gcc=13
  - gxx=13
  - gfortran=13
  - conda-gcc-specs
  - binutils
  - cli11
  - cmake<4
  - fmt
  - libarchive
  - libhwloc
  - libmatio
  - libxml2-devel
  - make
  - metis
  - ninja
  - nlohmann_json
  - openblas
  - openmpi=4
  - openssh  # mpirun looks for it even on one node.
  - pkg-config
  - ptscotch
  - suitesparse
  - superlu_dist
  - zlib
  # The tests
  - git
  - gtest
  - h5py
  - jinja2
  - matplotlib-base
  - mpi4py
  - mumps-mpi
  - pip
  - pytest
  - r-base
  - r-matrix
  - scalapack
  - scipy
  - threadpoolctl
  - zstd
