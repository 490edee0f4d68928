# Builds our own StarPU, once for all build folders that have the same compiler, MPI and devices.
include(${CMAKE_CURRENT_LIST_DIR}/Source.cmake)

if(DEFINED ENV{XDG_CACHE_HOME})
  set(starpu_cache $ENV{XDG_CACHE_HOME}/starinv-build)
elseif(IS_DIRECTORY "$ENV{HOME}")
  set(starpu_cache $ENV{HOME}/.cache/starinv-build)
else()
  set(starpu_cache ${PROJECT_BINARY_DIR}/starpu)
endif()
set(STARINV_STARPU_CACHE ${starpu_cache} CACHE PATH "Where our own StarPU is built and kept")

# Every handle has a state for each pair of memories, so there are no more than the host's, as one,
# and eight devices'.
function(starinv_starpu_options result)
  set(options
      --enable-maxcpus=512 --enable-maxnumanodes=1 --enable-maxnodes=9 --enable-maxcudadev=8
      --enable-maxopencldev=8 --enable-max-sched-ctxs=1 --enable-fast --enable-blas-lib=none
      --with-mpicc=${MPI_C_COMPILER} --with-mpicxx=${MPI_CXX_COMPILER}
      CC=${CMAKE_C_COMPILER} CXX=${CMAKE_CXX_COMPILER} "CFLAGS=-O2 -w")
  foreach(part static dependency-tracking gdb fstack-protector-all valgrind glpk hdf5 mlr papi fxt hip
               max-fpga fortran openmp starpufft socl starpupy ayudame1 ayudame2 build-doc build-tests
               build-examples)
    list(APPEND options --disable-${part})
  endforeach()
  if(starinv_has_opencl)
    cmake_path(GET OpenCL_LIBRARY PARENT_PATH folder)
    list(APPEND options --with-opencl-include-dir=${OpenCL_INCLUDE_DIR} --with-opencl-lib-dir=${folder})
  else()
    list(APPEND options --disable-opencl)
  endif()
  if(starinv_has_cuda)
    # Each further library would be loaded at every start.
    list(GET CUDAToolkit_INCLUDE_DIRS 0 folder)
    list(APPEND options --with-cuda-include-dir=${folder} --with-cuda-lib-dir=${CUDAToolkit_LIBRARY_DIR}
         NVCC=${CUDAToolkit_NVCC_EXECUTABLE} ac_cv_lib_cusparse_cusparseCreate=no
         ac_cv_lib_cusolver_cusolverDnCreate=no ac_cv_header_cuda_gl_interop_h=no)
  else()
    list(APPEND options --disable-cuda)
  endif()
  set(${result} ${options} PARENT_SCOPE)
endfunction()

function(starinv_run_in_starpu)
  # pkg-config must find the hwloc that we have found.
  execute_process(COMMAND ${CMAKE_COMMAND} -E env --unset=MAKEFLAGS
                          PKG_CONFIG_PATH=${HWLOC_LIBDIR}/pkgconfig:$ENV{PKG_CONFIG_PATH} ${ARGN}
                  WORKING_DIRECTORY ${source} RESULT_VARIABLE code
                  OUTPUT_FILE ${source}/step.log ERROR_FILE ${source}/step.log)
  if(NOT code EQUAL 0)
    message(FATAL_ERROR "StarPU could not be built: see ${source}/step.log")
  endif()
endfunction()

# Leaves the libraries, their headers, and pkg-config files for plug-ins, in a folder that can be moved.
function(starinv_compile_starpu prefix options)
  find_program(make NAMES gmake make NO_CACHE)
  starinv_require("${make}" make make)
  # StarPU's build fails in a folder whose name has a space.
  execute_process(COMMAND mktemp -d OUTPUT_VARIABLE work OUTPUT_STRIP_TRAILING_WHITESPACE
                  COMMAND_ERROR_IS_FATAL ANY)
  file(ARCHIVE_EXTRACT INPUT ${tarball} DESTINATION ${work})
  file(GLOB source ${work}/starpu-*)
  include(${CMAKE_CURRENT_FUNCTION_LIST_DIR}/Patches.cmake)
  include(ProcessorCount)
  ProcessorCount(jobs)
  if(DEFINED ENV{CMAKE_BUILD_PARALLEL_LEVEL})
    set(jobs $ENV{CMAKE_BUILD_PARALLEL_LEVEL})
  endif()
  starinv_run_in_starpu(./configure ${options})
  # libtool keeps the -L of "-L folder", as conda's compilers write it, and so loses the next object.
  starinv_run_in_starpu(sed -i -E "/^postdeps=/s/( -L)+\"/\"/" libtool)
  foreach(folder src mpi/src)
    starinv_run_in_starpu(${make} -C ${folder} -j${jobs} "LDFLAGS=-Wl,-rpath,'$$ORIGIN' -Wl,--as-needed")
  endforeach()

  file(GLOB libraries ${source}/src/.libs/libstarpu-1.4.so* ${source}/mpi/src/.libs/libstarpumpi-1.4.so*)
  file(GLOB headers ${source}/include/*.h ${source}/include/schedulers ${source}/mpi/include/*.h)
  file(COPY ${libraries} ${source}/COPYING.LGPL ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/Patches.cmake
       DESTINATION ${prefix}.part)
  file(REAL_PATH ${prefix}.part/libstarpumpi-1.4.so library)
  file(RPATH_SET FILE ${library} NEW_RPATH $ORIGIN)  # libtool has added the temporary folder.
  file(COPY ${headers} DESTINATION ${prefix}.part/include)
  if(starinv_has_cuda)
    list(GET CUDAToolkit_INCLUDE_DIRS 0 folder)
    set(starpu_device_includes -I${folder})
  endif()
  foreach(name starpu starpumpi)
    configure_file(${CMAKE_CURRENT_FUNCTION_LIST_DIR}/${name}.pc.in
                   ${prefix}.part/pkgconfig/${name}-1.4.pc @ONLY)
  endforeach()
  file(RENAME ${prefix}.part ${prefix})
  file(REMOVE_RECURSE ${work})
endfunction()

function(starinv_build_starpu result)
  starinv_starpu_options(options)
  file(GLOB recipe ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/*)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${recipe})
  set(inputs ${options} ${CMAKE_C_COMPILER_VERSION} ${MPI_C_LIBRARIES} ${HWLOC_LIBDIR} ${HWLOC_VERSION})
  if(starinv_has_cuda)
    list(APPEND inputs ${CUDAToolkit_VERSION})
  endif()
  foreach(file IN LISTS recipe)
    file(SHA256 ${file} checksum)
    list(APPEND inputs ${checksum})
  endforeach()
  string(SHA256 key "${inputs}")
  string(SUBSTRING ${key} 0 12 key)
  set(prefix ${STARINV_STARPU_CACHE}/starpu-${starpu_version}-${key})
  set(${result} ${prefix} PARENT_SCOPE)

  file(LOCK ${STARINV_STARPU_CACHE} DIRECTORY GUARD FUNCTION)
  if(NOT EXISTS ${prefix})
    set(tarball ${STARINV_STARPU_CACHE}/starpu-${starpu_version}.tar.gz)
    starinv_fetch_starpu(${tarball})
    message(STATUS "Building StarPU ${starpu_version} in ${prefix}, which takes a minute or two")
    starinv_compile_starpu(${prefix} "${options}")
  endif()
endfunction()
