// PEXSI's calls have no way to return a text, so the cause of a failure goes to standard error.
#pragma once

#include <cstdio>
#include <cstdlib>

#include "base/comm.hpp"
#include "base/fail.hpp"

namespace starinv::pexsi {

/// Runs body() on all ranks, and returns its status. Only the first prints.
template <class Body>
int status_of_call(const char* call, const Comm& comm, Body body) noexcept {
  try {
    comm.together(body);
    return 0;
  } catch (...) {
    const Error error = current_error();
    if (comm.root()) std::fprintf(stderr, "starinv: error: %s: %s\n", call, error.what());
    return static_cast<int>(error.kind());
  }
}

/// For a call that cannot return a status.
inline void end_job_unless_zero(int status) {
  if (status == 0) return;
  int started = 0;
  MPI_Initialized(&started);
  if (started != 0) MPI_Abort(MPI_COMM_WORLD, status);
  std::exit(status);
}

}  // namespace starinv::pexsi
