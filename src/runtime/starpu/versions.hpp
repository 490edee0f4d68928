// What differs between StarPU 1.3 and 1.4.
//
// The other differences are avoided: starpu_mpi_wait_for_all, which is a barrier in 1.3 alone, and
// the renamed sched_policy_init, pop_every_task and communication statistics are never used.
#pragma once

#include <starpu_mpi.h>

namespace starinv {

/// Once, before the first message on a communicator. 1.3 finds out by itself.
inline void register_communicator([[maybe_unused]] MPI_Comm communicator) {
#if STARPU_MAJOR_VERSION > 1 || STARPU_MINOR_VERSION >= 4
  starpu_mpi_comm_register(communicator);
#endif
}

/// Leaves CPUs and OpenCL devices as the only kinds of worker.
inline void disable_other_workers(starpu_conf& conf) {
#if STARPU_MAJOR_VERSION > 1 || STARPU_MINOR_VERSION >= 4
  starpu_conf_noworker(&conf);
#else
  conf.ncuda = conf.nmic = conf.nmpi_ms = 0;
#endif
}

/// Data with these methods is copied to a device, and never mapped there. 1.3 maps nothing.
inline void forbid_mapping([[maybe_unused]] starpu_data_interface_ops& methods) {
#if STARPU_MAJOR_VERSION > 1 || STARPU_MINOR_VERSION >= 4
  methods.map_data = nullptr;
#endif
}

/// How many of the node's NUMA domains StarPU tells apart when it measures the buses.
inline int measured_numa_domains([[maybe_unused]] int domains) {
#if STARPU_MAJOR_VERSION > 1 || STARPU_MINOR_VERSION >= 4
  return domains < STARPU_MAXNUMANODES ? domains : STARPU_MAXNUMANODES;
#else
  return 1;
#endif
}

}  // namespace starinv
