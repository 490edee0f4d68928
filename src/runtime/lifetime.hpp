// The lifetime of StarPU in this process.
#pragma once

#include "runtime/runtime.hpp"

namespace starinv {

/// Keeps StarPU's workers running while it lives. There is one at a time.
///
/// StarPU starts on first use, is paused between uses, and restarts when the settings change.
/// StarPU-MPI starts once and never shuts down: its shutdown has a barrier on MPI_COMM_WORLD, which
/// ranks that never called us would not join.
class Runtime {
 public:
  /// Collective.
  Runtime(const RuntimeSettings& settings, const Comm& comm);

 private:
  struct Awake {
    explicit Awake(const RuntimeSettings& settings);
    Awake(const Awake&) = delete;
    Awake& operator=(const Awake&) = delete;
    ~Awake();
  };
  Awake awake_;
};

}  // namespace starinv
