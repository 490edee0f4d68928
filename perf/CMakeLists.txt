# The programs that perf/benchmark and scripts/node-report run beside the tool.
option(STARINV_PERF_RIVALS "Build those that need MUMPS and ScaLAPACK too" ON)
add_custom_target(starinv_peers)

function(starinv_peer name)
  add_executable(peer_${name} peers/${name}.cpp)
  target_link_libraries(peer_${name} PRIVATE fmt::fmt ${ARGN})
  set_target_properties(peer_${name} PROPERTIES OUTPUT_NAME ${name})
  add_dependencies(starinv_peers peer_${name})
endfunction()

starinv_peer(peak Threads::Threads)
target_compile_options(peer_peak PRIVATE -O3 -ffp-contract=fast)
if(starinv_has_cuda)
  starinv_peer(cublas CUDA::cublas CUDA::cudart)
endif()
if(STARINV_TESTS)
  add_custom_target(node_programs)
  add_dependencies(node_programs starinv_peers starinv_cli test_devices)
endif()
if(NOT STARINV_PERF_RIVALS)
  return()
endif()

starinv_find(MUMPS HEADER dmumps_c.h LIBRARIES dmumps mumps_common PACKAGE libmumps-dev)

pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)

starinv_peer(calls starinv::starinv)
starinv_peer(large starinv::starinv)
starinv_peer(mumps starinv::MUMPS starinv::METIS MPI::MPI_CXX)
starinv_peer(convert starinv::starinv)

find_library(SCALAPACK_LIBRARY NAMES scalapack-openmpi scalapack REQUIRED)
starinv_peer(scalapack ${SCALAPACK_LIBRARY} PkgConfig::OPENBLAS MPI::MPI_CXX)
