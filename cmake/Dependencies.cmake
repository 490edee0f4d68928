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

# A library that is not linked, but loaded when a file needs it. Sets <name>_RUNTIME to the path of
# the version that the headers describe, such as /usr/lib/libmatio.so.11.
function(starinv_find_loaded name)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "HEADER;PACKAGE" "")
  starinv_find(${name} HEADER ${ARG_HEADER} PACKAGE ${ARG_PACKAGE})
  find_library(${name}_SHARED_LIBRARY lib${name}.so)
  starinv_require("${${name}_SHARED_LIBRARY}" lib${name}.so ${ARG_PACKAGE})
  file(REAL_PATH ${${name}_SHARED_LIBRARY} path)
  string(REGEX REPLACE "(\\.so\\.[0-9]+)[.0-9]*$" "\\1" path ${path})
  set(${name}_RUNTIME ${path} PARENT_SCOPE)
endfunction()

starinv_find_loaded(archive HEADER archive.h PACKAGE libarchive-dev)
starinv_find_loaded(matio HEADER matio.h PACKAGE libmatio-dev)

# Call this in each folder that compiles the readers.
function(starinv_locate_loaded_libraries)
  set_source_files_properties(${PROJECT_SOURCE_DIR}/src/io/archive.cpp PROPERTIES
                              COMPILE_DEFINITIONS STARINV_LIBARCHIVE="${archive_RUNTIME}")
  set_source_files_properties(${PROJECT_SOURCE_DIR}/src/io/matlab.cpp PROPERTIES
                              COMPILE_DEFINITIONS STARINV_MATIO="${matio_RUNTIME}")
endfunction()
starinv_locate_loaded_libraries()

# Last, since it may take minutes.
include(${CMAKE_CURRENT_LIST_DIR}/FindDevices.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/StarPU.cmake)

add_library(starinv_dependencies INTERFACE)
target_link_libraries(
  starinv_dependencies
  INTERFACE MPI::MPI_CXX Threads::Threads fmt::fmt ZLIB::ZLIB starinv::StarPU PkgConfig::HWLOC
            starinv::BLAS starinv::METIS starinv::Scotch starinv::AMD starinv::SuperLU_DIST
            starinv::archive starinv::matio nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
