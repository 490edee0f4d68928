#pragma once

#include "base/comm.hpp"

namespace starinv {

/// Lets StarPU-MPI carry messages on a communicator while this lives; does nothing on one rank.
///
/// StarPU-MPI starts once, unless the caller has started it, and never shuts down: its shutdown has
/// a barrier on MPI_COMM_WORLD, which ranks that never called us would not join.
class Messaging {
 public:
  explicit Messaging(const Comm& comm);
  Messaging(const Messaging&) = delete;
  Messaging& operator=(const Messaging&) = delete;
  ~Messaging();

  MPI_Comm communicator() const { return communicator_; }

 private:
  MPI_Comm communicator_ = MPI_COMM_NULL;
  bool (*set_yield_)(bool) = nullptr;
  bool yielded_before_ = false;
};

}  // namespace starinv
