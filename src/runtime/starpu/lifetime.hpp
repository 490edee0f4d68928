// The lifetime of StarPU in this process.
#pragma once

#include <memory>
#include <vector>

#include "runtime/machine.hpp"
#include "runtime/node/local_ranks.hpp"
#include "runtime/starpu/messaging.hpp"
#include "runtime/starpu/own_build.hpp"
#include "schedulers/naps.hpp"

namespace starinv {

class OpenDevices;

/// The most CPU workers that this build of StarPU runs in a process.
int starpu_worker_cap();

/// Whether this process can have CPU workers, and StarPU gives them no copies of their data.
bool workers_can_work_in_place();

/// The scheduling context that takes this thread's tasks, while StarPU runs.
unsigned current_context();

/// What a rank's runs will have beside their own CPU workers.
struct Resources {
  int devices = 0;
  std::size_t device_bytes = 0;  ///< The room on the smallest.
  int foreign_workers = 0;       ///< On CPUs, if the caller has started StarPU.
};

/// Fails for a StarPU, a scheduler or devices that cannot be had, before any work is done. Local.
Resources check_runtime_options(const Options& options, const LocalRanks& ranks);

/// A child of fork() has none of the parent's threads. So our StarPU is shut down first, between
/// two runs, and each process starts its own when it needs one.
void stop_workers_before_fork();

/// In the child. If StarPU could not be shut down, runs fail from now on.
void disown_workers_after_fork();

/// StarPU's workers, as one run sees them.
struct Workers {
  std::vector<Devices> kinds;                  ///< By worker.
  std::shared_ptr<const OpenDevices> devices;  ///< Null unless tasks may be offloaded.
  bool need_models = false;                    ///< The policy may ask how long a task takes.
  std::string scheduler;                       ///< The name of the policy that StarPU runs.
  std::string chosen_scheduler;                ///< The name or path by which we chose it.

  /// Fails if a device of this run has.
  void require_sound_devices() const;
};

/// Keeps StarPU ready for tasks and messages while it lives. There is one at a time.
///
/// A StarPU that the caller started is used as it is. Ours starts on first use and restarts when
/// the settings change. Between uses its workers sleep, but it is not paused: a caller who starts
/// StarPU later joins ours, which from then on stays as it is.
class Runtime {
 public:
  /// Collective. The ranks must meet before any of them sends a message.
  Runtime(const RuntimeSettings& settings, const Comm& comm);

  const Workers& workers() const { return workers_; }
  /// For StarPU-MPI's messages.
  const Messaging& messaging() const { return messaging_; }

 private:
  ShortNaps awake_;
  Workers workers_;
  std::optional<SurvivedFaults> survived_;
  Messaging messaging_;
};

}  // namespace starinv
