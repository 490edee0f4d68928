#pragma once

#include <optional>

#include "base/comm.hpp"
#include "runtime/starpu/polite_polling.hpp"

namespace starinv {

/// Whether a run of this process has used StarPU-MPI.
bool messaging_has_started();

/// Who calls MPI during a run.
enum class Carrier {
  nobody,   ///< On one rank.
  starpu,   ///< StarPU-MPI's thread, if every rank has a core to spare for it.
  workers,  ///< Otherwise they and the caller do, through a Courier.
  caller,   ///< Alone, if MPI's thread level demands it.
};

/// Makes a communicator ready for a run's messages.
///
/// StarPU-MPI starts once, unless the caller has started it, and never shuts down: its shutdown has
/// a barrier on MPI_COMM_WORLD, which ranks that never called us would not join.
class Messaging {
 public:
  Messaging(const Comm& comm, bool has_spare_core);
  Messaging(const Messaging&) = delete;
  Messaging& operator=(const Messaging&) = delete;

  MPI_Comm communicator() const { return communicator_; }
  Carrier carrier() const { return carrier_; }

 private:
  MPI_Comm communicator_ = MPI_COMM_NULL;
  Carrier carrier_ = Carrier::nobody;
  std::optional<PolitePolling> polite_;
};

}  // namespace starinv
