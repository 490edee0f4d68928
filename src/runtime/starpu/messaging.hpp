#pragma once

#include <optional>

#include "base/comm.hpp"
#include "runtime/starpu/polite_polling.hpp"

namespace starinv {

/// Whether a run of this process has used StarPU-MPI.
bool messaging_has_started();

/// Lets StarPU-MPI carry messages on a communicator while this lives; does nothing on one rank.
///
/// StarPU-MPI starts once, unless the caller has started it, and never shuts down: its shutdown has
/// a barrier on MPI_COMM_WORLD, which ranks that never called us would not join.
class Messaging {
 public:
  explicit Messaging(const Comm& comm);
  Messaging(const Messaging&) = delete;
  Messaging& operator=(const Messaging&) = delete;

  MPI_Comm communicator() const { return communicator_; }
  /// MPI's thread level forbids StarPU-MPI, so a Courier must carry the messages.
  bool by_caller() const { return by_caller_; }

 private:
  MPI_Comm communicator_ = MPI_COMM_NULL;
  bool by_caller_ = false;
  std::optional<PolitePolling> polite_;
};

}  // namespace starinv
