# Finds the dependencies and gathers them in starinv_dependencies. CMAKE_PREFIX_PATH and
# PKG_CONFIG_PATH point the search at a cluster's own builds.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(ZLIB REQUIRED)
pkg_search_module(STARPU REQUIRED IMPORTED_TARGET starpumpi-1.3 starpumpi-1.4)
pkg_check_modules(HWLOC REQUIRED IMPORTED_TARGET hwloc)
pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)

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
  if(NOT found)
    message(FATAL_ERROR "${name} was not found. Install it (on Debian: ${ARG_PACKAGE}), "
                        "or add its prefix to CMAKE_PREFIX_PATH.")
  endif()
  target_include_directories(starinv::${name} INTERFACE ${${name}_INCLUDE_DIR})
endfunction()

starinv_find(Scotch HEADER ptscotch.h SUFFIXES scotch LIBRARIES ptscotch scotch scotcherr
             PACKAGE libptscotch-dev)
starinv_find(METIS HEADER metis.h LIBRARIES metis PACKAGE libmetis-dev)
starinv_find(AMD HEADER amd.h SUFFIXES suitesparse LIBRARIES amd PACKAGE libsuitesparse-dev)
starinv_find(SuperLU_DIST HEADER superlu_ddefs.h SUFFIXES superlu-dist superlu_dist
             LIBRARIES superlu_dist PACKAGE libsuperlu-dist-dev)

add_library(starinv_dependencies INTERFACE)
target_link_libraries(
  starinv_dependencies
  INTERFACE MPI::MPI_CXX Threads::Threads fmt::fmt ZLIB::ZLIB PkgConfig::STARPU PkgConfig::HWLOC
            PkgConfig::OPENBLAS starinv::METIS starinv::Scotch starinv::AMD starinv::SuperLU_DIST
            ${CMAKE_DL_LIBS})
