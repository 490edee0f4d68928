cmake_minimum_required(VERSION 3.22)
project(starinv VERSION 0.2.0 DESCRIPTION "Parallel selected inversion" LANGUAGES C CXX)

option(STARINV_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(STARINV_TOOL "Build the command-line tool" ON)
option(STARINV_PYTHON "Build the Python extension; pip sets this" OFF)
option(STARINV_USE_INSTALLED "Build only the Python extension, on an installed StarInv" OFF)
option(STARINV_BUNDLE "Prepare the stand-alone wheel; scripts/build-wheel sets this" OFF)
option(STARINV_FUZZ "Build the libFuzzer target for the file readers (needs Clang)" OFF)
option(STARINV_PERF "Build the benchmark's programs (needs MUMPS and ScaLAPACK)" OFF)
option(STARINV_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(STARINV_ASSERTIONS "Check the library's own invariants while it runs" OFF)
option(STARINV_JOIN "Compile the sources of each folder as one text" ON)
option(STARINV_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers
                    $<$<BOOL:${STARINV_WERROR}>:-Werror>)

if(STARINV_ASSERTIONS)
  add_compile_definitions(STARINV_ASSERTIONS)
endif()

if(STARINV_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=address,undefined)
endif()

if(STARINV_USE_INSTALLED)
  find_package(starinv ${PROJECT_VERSION} REQUIRED)
  add_subdirectory(python)
  return()
endif()

include(cmake/Dependencies.cmake)
include(cmake/Joining.cmake)

# Parsing these takes half the time of a typical file. The flag lets ccache work with them.
set(common_headers
    <algorithm> <array> <atomic> <chrono> <cmath> <complex> <deque> <filesystem> <functional> <map>
    <memory> <mutex> <numeric> <optional> <queue> <span> <string> <unordered_map> <variant> <vector>
    <fmt/format.h> <mpi.h>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
  add_compile_options(-fpch-preprocess)
endif()

# The tests link these objects directly, to reach what the shared library hides.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp codelets/*.cpp schedulers/*.cpp)
list(FILTER sources EXCLUDE REGEX "/src/cli/|/src/pexsi/|/simgrid_module.cpp$")
add_library(starinv_objects OBJECT ${sources})
target_include_directories(starinv_objects PUBLIC include src .)
target_link_libraries(starinv_objects PUBLIC starinv_dependencies)
target_precompile_headers(starinv_objects PRIVATE ${common_headers})
starinv_join(starinv_objects)

add_library(starinv SHARED $<TARGET_OBJECTS:starinv_objects>)
add_library(starinv::starinv ALIAS starinv)
target_include_directories(starinv PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(starinv PUBLIC cxx_std_20)
target_link_libraries(starinv PUBLIC $<BUILD_INTERFACE:MPI::MPI_CXX> PRIVATE starinv_dependencies)
target_link_options(starinv PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
set_target_properties(starinv PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

if(STARINV_TOOL)
  add_subdirectory(src/cli)
endif()

add_subdirectory(src/pexsi)

if(STARINV_PYTHON)
  add_subdirectory(python)
endif()

include(cmake/Fortran.cmake)
starinv_add_fortran_modules(${PROJECT_SOURCE_DIR}/include/starinv starinv_pexsi)

include(cmake/Kernels.cmake)
include(cmake/Devices.cmake)
include(cmake/SimGrid.cmake)
include(cmake/Install.cmake)

if(STARINV_BUNDLE)
  include(cmake/Bundle.cmake)
endif()

if(STARINV_PERF)
  add_subdirectory(perf)
endif()

if(STARINV_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

if(STARINV_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
