// Our tasks as StarPU's: codelets, their performance models, priorities and profiling.
#pragma once

#include <map>

#include "runtime/starpu/handles.hpp"
#include "runtime/starpu/lifetime.hpp"
#include "runtime/starpu/policy_adapter.hpp"
#include "runtime/statistics/recorder.hpp"

namespace starinv {

struct Operation;
struct StepModels;

/// Whoever submitted an operation. Called in StarPU's threads.
class Submitter {
 public:
  /// The arithmetic of a task: on the CPU, or else queued on the device.
  virtual void run(const Operation& operation, std::span<void* const> buffers, int worker,
                   Device* device) noexcept = 0;
  virtual void end(const Operation& operation) noexcept = 0;

 protected:
  ~Submitter() = default;
};

/// A task or a message, from its submission to its end.
struct Operation {
  Submitter& submitter;
  std::vector<Handle*> handles;
  Task task{};  ///< A message has no codelet.
  Execution execution{};

  class TaskMaker* maker = nullptr;
  StepModels* models = nullptr;  ///< If the policy needs them.
  double cost = 0;
  OfferedTask offer{};
  int receipt_from = -1;  ///< If it receives one.
};

/// StarPU's callback for a message. It deletes the operation.
void on_message_end(void* operation) noexcept;

/// Makes the StarPU tasks of one run, which it outlives.
class TaskMaker {
 public:
  /// For a timeline, executions are as StarPU's profiling interface reports them.
  TaskMaker(const Workers& workers, const RuntimeSettings& settings);
  TaskMaker(const TaskMaker&) = delete;
  TaskMaker& operator=(const TaskMaker&) = delete;
  ~TaskMaker();

  /// The task ends the operation and deletes it.
  starpu_task* make(Operation& operation, const Problem& problem, const Handles& handles,
                    int priority);

  /// Null for a task that is not ours.
  static OfferedTask* offer_of(starpu_task* job);

 private:
  static void run(void** interfaces, void* operation) noexcept;
  static void on_end(void* operation) noexcept;
  bool suits_devices(const Operation& operation) const;
  int within_range(int priority);

  const Workers& workers_;
  bool profiling_;
  bool profiled_before_;
  double starpu_epoch_;            ///< By now().
  std::vector<double> last_ends_;  ///< By worker.
  bool device_tried_ = false;
  int lowest_priority_;
  int highest_priority_;
  int highest_seen_ = 1;
};

}  // namespace starinv
