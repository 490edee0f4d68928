# StarPU 1.4 with MPI, as starinv::StarPU: our own build, or an installed one.
set(STARINV_STARPU own CACHE STRING "Which StarPU to use: own or system")
set_property(CACHE STARINV_STARPU PROPERTY STRINGS own system)
add_library(starinv::StarPU INTERFACE IMPORTED)

if(STARINV_STARPU STREQUAL own)
  include(${CMAKE_CURRENT_LIST_DIR}/starpu/Build.cmake)
  starinv_build_starpu(starpu_built)
  # It lies beside the library, here as well as in an installed tree and in the Python package.
  set(starpu_prefix ${PROJECT_BINARY_DIR}/starinv-starpu)
  if(NOT starpu_built STREQUAL "${STARINV_COPIED_STARPU}")
    file(REMOVE_RECURSE ${starpu_prefix})
    set(STARINV_COPIED_STARPU ${starpu_built} CACHE INTERNAL "")
  endif()
  file(COPY ${starpu_built}/ DESTINATION ${starpu_prefix})
  cmake_path(GET starpu_built FILENAME starpu_name)  # All is compiled anew when this changes.
  set(starpu_include_dirs ${starpu_prefix}/include)
  set(starpu_libraries ${starpu_prefix}/libstarpumpi-1.4.so ${starpu_prefix}/libstarpu-1.4.so)
  # Its headers include those of the devices.
  target_link_libraries(starinv::StarPU INTERFACE ${starpu_libraries} PkgConfig::HWLOC
                        $<$<BOOL:${starinv_has_opencl}>:OpenCL::OpenCL>
                        $<$<BOOL:${starinv_has_cuda}>:CUDA::cudart>)
  target_include_directories(starinv::StarPU INTERFACE ${starpu_include_dirs})
  target_compile_definitions(starinv::StarPU INTERFACE STARINV_OWN_STARPU="${starpu_name}")
elseif(STARINV_STARPU STREQUAL system)
  pkg_check_modules(STARPU IMPORTED_TARGET starpumpi-1.4)
  starinv_require("${STARPU_FOUND}" "StarPU 1.4 with MPI" "libstarpu-dev, from Debian 13 on")
  set(starpu_include_dirs ${STARPU_INCLUDE_DIRS})
  target_link_libraries(starinv::StarPU INTERFACE PkgConfig::STARPU)
else()
  message(FATAL_ERROR "STARINV_STARPU is '${STARINV_STARPU}', and must be own or system.")
endif()

find_file(starpu_config starpu_config.h PATHS ${starpu_include_dirs} NO_DEFAULT_PATH NO_CACHE REQUIRED)
file(READ ${starpu_config} starpu_settings)
string(REGEX MATCH "\n#define STARPU_MAXCPUS ([0-9]+)" _ "${starpu_settings}")
set(starpu_workers ${CMAKE_MATCH_1})
message(STATUS "StarPU for ${starpu_workers} CPU workers: ${starpu_config}")

# With blocking drivers a worker sleeps until its policy wakes it, and ours never do.
if(NOT starpu_settings MATCHES "\n#define STARPU_NON_BLOCKING_DRIVERS")
  message(FATAL_ERROR "This StarPU was built with --enable-blocking-drivers, under which StarInv's "
                      "policies would hang. Build it without: ${starpu_config}")
endif()
if(starinv_has_opencl AND NOT starpu_settings MATCHES "\n#define STARPU_USE_OPENCL")
  message(STATUS "No OpenCL workers: this StarPU has none")
  set(starinv_has_opencl FALSE)
endif()
if(starinv_has_cuda AND NOT starpu_settings MATCHES "\n#define STARPU_USE_CUDA ")
  message(FATAL_ERROR "This StarPU has no CUDA. Take another, or set STARINV_CUDA=OFF: ${starpu_config}")
endif()
