# What scripts/build-wheel builds with. The sysroot sets the oldest glibc that the wheel serves.
channels: [conda-forge]
dependencies:
  - sysroot_linux-64=2.28
  - gcc=13
  - gxx=13
  - conda-gcc-specs
  - cli11
  - cmake<4
  - fmt
  - libamd
  - libarchive=*=lgpl*
  - libbtf
  - libhwloc
  - libmatio
  - libxml2-16=2.15.4=hbdfff7e_1  # Without ICU, which needs a newer C++ library.
  - make
  - metis
  - ninja
  - nlohmann_json
  - openblas
  - openmpi=4
  - pip
  - pkg-config
  - ptscotch
  - superlu_dist
  - zlib
