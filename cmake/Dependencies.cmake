# Finds the dependencies and gathers them in starinv_dependencies. CMAKE_PREFIX_PATH and
# PKG_CONFIG_PATH point the search at a cluster's own builds.
function(starinv_require found name package)
  if(NOT found)
    message(FATAL_ERROR "${name} was not found. Install it (on Debian: ${package}), "
                        "or add its prefix to CMAKE_PREFIX_PATH.")
  endif()
endfunction()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI COMPONENTS C CXX)
starinv_require("${MPI_FOUND}" MPI libopenmpi-dev)
find_package(Threads REQUIRED)
find_package(PkgConfig)
starinv_require("${PKG_CONFIG_FOUND}" pkg-config pkg-config)
find_package(fmt)
starinv_require("${fmt_FOUND}" fmt libfmt-dev)
find_package(nlohmann_json)
starinv_require("${nlohmann_json_FOUND}" nlohmann-json nlohmann-json3-dev)
find_package(ZLIB)
starinv_require("${ZLIB_FOUND}" zlib zlib1g-dev)
pkg_check_modules(HWLOC IMPORTED_TARGET hwloc)
starinv_require("${HWLOC_FOUND}" hwloc libhwloc-dev)
include(${CMAKE_CURRENT_LIST_DIR}/Blas.cmake)

# Makes the imported target starinv::<name> from a header and its libraries.
function(starinv_find name)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "HEADER;PACKAGE" "LIBRARIES;SUFFIXES")
  find_path(${name}_INCLUDE_DIR ${ARG_HEADER} PATH_SUFFIXES ${ARG_SUFFIXES})
  set(found ${${name}_INCLUDE_DIR})
  add_library(starinv::${name} INTERFACE IMPORTED)
  foreach(library IN LISTS ARG_LIBRARIES)
    find_library(${library}_LIBRARY ${library})
    if(NOT ${library}_LIBRARY)
      set(found FALSE)
    endif()
    target_link_libraries(starinv::${name} INTERFACE ${${library}_LIBRARY})
  endforeach()
  starinv_require("${found}" ${name} ${ARG_PACKAGE})
  target_include_directories(starinv::${name} INTERFACE ${${name}_INCLUDE_DIR})
endfunction()

starinv_find(Scotch HEADER ptscotch.h SUFFIXES scotch LIBRARIES ptscotch scotch scotcherr
             PACKAGE libptscotch-dev)
starinv_find(METIS HEADER metis.h LIBRARIES metis PACKAGE libmetis-dev)
starinv_find(AMD HEADER amd.h SUFFIXES suitesparse LIBRARIES amd PACKAGE libsuitesparse-dev)
starinv_find(BTF HEADER btf.h SUFFIXES suitesparse LIBRARIES btf PACKAGE libsuitesparse-dev)
starinv_find(SuperLU_DIST HEADER superlu_ddefs.h SUFFIXES superlu-dist superlu_dist
             LIBRARIES superlu_dist PACKAGE libsuperlu-dist-dev)
# The superlu factorizer reads the factors' arrays, which a major version may change.
file(STRINGS ${SuperLU_DIST_INCLUDE_DIR}/superlu_defs.h superlu_major
     REGEX "define +SUPERLU_DIST_MAJOR_VERSION")
string(REGEX MATCH "[0-9]+" superlu_major "${superlu_major}")
if(NOT superlu_major MATCHES "^[89]$")
  message(FATAL_ERROR "SuperLU_DIST ${superlu_major} is in ${SuperLU_DIST_INCLUDE_DIR}, but StarInv "
                      "needs version 8 or 9.")
endif()

starinv_find(archive HEADER archive.h LIBRARIES archive PACKAGE libarchive-dev)

# matio is loaded when a file needs it, in the version that its header describes.
starinv_find(matio HEADER matio.h PACKAGE libmatio-dev)
find_library(matio_SHARED_LIBRARY libmatio.so)
starinv_require("${matio_SHARED_LIBRARY}" libmatio.so libmatio-dev)
file(REAL_PATH ${matio_SHARED_LIBRARY} matio_FILE)
string(REGEX REPLACE "(\\.so\\.[0-9]+)[.0-9]*$" "\\1" matio_RUNTIME ${matio_FILE})
set_source_files_properties(src/io/matlab.cpp PROPERTIES
                            COMPILE_DEFINITIONS STARINV_MATIO="${matio_RUNTIME}")

# Last, since it may take minutes.
include(${CMAKE_CURRENT_LIST_DIR}/FindDevices.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/StarPU.cmake)

add_library(starinv_dependencies INTERFACE)
target_link_libraries(
  starinv_dependencies
  INTERFACE MPI::MPI_CXX Threads::Threads fmt::fmt ZLIB::ZLIB starinv::StarPU PkgConfig::HWLOC
            starinv::BLAS starinv::METIS starinv::Scotch starinv::AMD starinv::BTF
            starinv::SuperLU_DIST
            starinv::archive starinv::matio nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
