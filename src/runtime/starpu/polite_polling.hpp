#pragma once

namespace starinv {

/// While it lives, a thread that polls Open MPI gives up its core after every few polls. Under
/// another MPI it does nothing.
///
/// StarPU's progress thread polls without pause, on a core that a worker needs. Open MPI's own
/// mpi_yield_when_idle yields at every poll; but StarPU tests its requests one by one, so that one
/// pass over them would then take as many turns of the worker as there are requests.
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
