# Finds a CBLAS and a LAPACK with 32-bit integers as starinv::BLAS: the libraries that
# BLAS_LIBRARIES and LAPACK_LIBRARIES list, or BLA_VENDOR's, or OpenBLAS, or whichever CMake finds.
include(CheckFunctionExists)
add_library(starinv::BLAS INTERFACE IMPORTED)

if(NOT BLAS_LIBRARIES AND NOT BLA_VENDOR AND NOT DEFINED ENV{BLA_VENDOR})
  pkg_check_modules(OPENBLAS IMPORTED_TARGET openblas)
  if(OPENBLAS_FOUND)
    target_link_libraries(starinv::BLAS INTERFACE PkgConfig::OPENBLAS)
    return()
  endif()
endif()

if(NOT BLAS_LIBRARIES)
  set(BLA_SIZEOF_INTEGER 4)
  find_package(LAPACK)
  starinv_require("${LAPACK_FOUND}" "A BLAS with LAPACK" libopenblas-dev)
endif()
set(blas_libraries ${BLAS_LIBRARIES} ${LAPACK_LIBRARIES})
list(REMOVE_DUPLICATES blas_libraries)

function(starinv_require_routine routine interface variable)
  set(CMAKE_REQUIRED_LIBRARIES ${blas_libraries})
  check_function_exists(${routine} STARINV_HAS_${interface})
  if(NOT STARINV_HAS_${interface})
    unset(STARINV_HAS_${interface} CACHE)
    message(FATAL_ERROR "No ${interface} was found: ${routine} does not link with "
                        "${blas_libraries}. Add its library to ${variable}.")
  endif()
endfunction()
starinv_require_routine(cblas_dgemm CBLAS BLAS_LIBRARIES)
starinv_require_routine(dggev_ LAPACK LAPACK_LIBRARIES)

list(GET blas_libraries 0 blas_folder)
cmake_path(GET blas_folder PARENT_PATH blas_folder)
find_path(CBLAS_INCLUDE_DIR NAMES cblas.h mkl_cblas.h PATH_SUFFIXES blis mkl openblas flexiblas
          HINTS ${blas_folder}/../include ${blas_folder}/../../include)
starinv_require("${CBLAS_INCLUDE_DIR}" cblas.h libopenblas-dev)
target_include_directories(starinv::BLAS INTERFACE ${CBLAS_INCLUDE_DIR})
target_link_libraries(starinv::BLAS INTERFACE ${blas_libraries})
