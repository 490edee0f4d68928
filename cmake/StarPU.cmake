# Finds StarPU 1.3 or 1.4 as PkgConfig::STARPU.
set(starpu_modules starpumpi-1.4 starpumpi-1.3)

# pkg-config takes the first name that it finds anywhere. So the name that the user's own folders
# have must be asked for first, or the system's other version would hide it.
function(starinv_prefer_own_starpu)
  cmake_path(CONVERT "$ENV{PKG_CONFIG_PATH}" TO_CMAKE_PATH_LIST folders)
  cmake_path(CONVERT "$ENV{CMAKE_PREFIX_PATH}" TO_CMAKE_PATH_LIST prefixes)
  foreach(prefix IN LISTS CMAKE_PREFIX_PATH prefixes)
    list(APPEND folders ${prefix}/lib/pkgconfig ${prefix}/lib64/pkgconfig)
  endforeach()
  foreach(folder IN LISTS folders)
    foreach(module IN LISTS starpu_modules)
      if(EXISTS ${folder}/${module}.pc)
        set(starpu_modules ${module} PARENT_SCOPE)
        return()
      endif()
    endforeach()
  endforeach()
endfunction()

starinv_prefer_own_starpu()
pkg_search_module(STARPU IMPORTED_TARGET ${starpu_modules})
starinv_require("${STARPU_FOUND}" "StarPU with MPI" libstarpu-dev)
find_file(STARPU_CONFIG_HEADER starpu_config.h HINTS ${STARPU_INCLUDE_DIRS} REQUIRED)
file(STRINGS ${STARPU_CONFIG_HEADER} starpu_workers REGEX "^#define STARPU_MAXCPUS ")
string(REGEX MATCH "[0-9]+" starpu_workers "${starpu_workers}")
message(STATUS "StarPU ${STARPU_VERSION}, for ${starpu_workers} CPU workers: ${STARPU_CONFIG_HEADER}")

# With blocking drivers a worker sleeps until its policy wakes it, and ours never do.
file(STRINGS ${STARPU_CONFIG_HEADER} starpu_polls REGEX "^#define STARPU_NON_BLOCKING_DRIVERS")
if(NOT starpu_polls)
  message(FATAL_ERROR "This StarPU was built with --enable-blocking-drivers, under which StarInv's "
                      "policies would hang. Build it without: ${STARPU_CONFIG_HEADER}")
endif()
