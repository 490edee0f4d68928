#pragma once

namespace starinv {

/// While it lives, a thread that polls Open MPI gives up its core after every few polls. Under
/// another MPI it does nothing.
///
/// Open MPI's own mpi_yield_when_idle yields at every poll. A worker that looks for messages would
/// then lose its core each time, and StarPU's thread, which tests its requests one by one, would
/// take as many turns for one pass as there are requests.
class PolitePolling {
 public:
  PolitePolling();
  PolitePolling(const PolitePolling&) = delete;
  PolitePolling& operator=(const PolitePolling&) = delete;
  ~PolitePolling();

 private:
  bool yielded_before_ = false;
};

}  // namespace starinv
