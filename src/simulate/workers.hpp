#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <vector>

#include "simulate/memories.hpp"
#include "simulate/world.hpp"

namespace starinv {

/// What the workers need to know of a task.
struct TaskFacts {
  const Codelet* codelet = nullptr;
  Index supernode = 0;
  int priority = 0;
  double flops = 0;
  double cpu_seconds = 0;
  double accelerator_seconds = 0;  ///< Infinite if it cannot run on one.
};

/// One rank's workers and their policy, in simulated time. The accelerators come last. Each of
/// them asks for its next task when it starts one, so that transfers overlap with work.
class SimulatedWorkers final : public WorkerSet {
 public:
  /// Takes the number with which a task was offered, and the seconds that it has run.
  using OnEnd = std::function<void(Index, double)>;

  SimulatedWorkers(World& world, int rank, Memories& memories, OnEnd on_end);

  int size() const override { return count(workers_); }
  bool is_accelerator(int worker) const override { return worker >= cpus_; }
  double now() const override { return world_.network.now(); }

  /// Gives a ready task to the policy. `uses` may be empty on a rank without accelerators.
  void offer(Index id, const TaskFacts& facts, std::vector<Use> uses);
  /// Lets the workers that want a task ask for one.
  void start_tasks();

  /// Time that the next task on a CPU worker loses before it starts.
  void delay_next(double seconds) { delay_ += seconds; }

  bool any_idle() const { return idle_ > 0; }
  /// Fails if the policy still holds tasks when nothing is left to happen.
  void require_none_withheld() const;

  /// Submission is under way from now until then, so idle workers do not count as waiting.
  void note_submission(double until);
  double waiting_seconds(double until) const;
  double busy_seconds(int worker) const { return workers_[worker].busy_seconds; }

 private:
  class Offer final : public ReadyTask {
   public:
    SimulatedWorkers* crew = nullptr;
    Index id = 0;
    TaskFacts facts;
    std::vector<Use> uses;
    bool held = false;  ///< By the policy, or else it runs on the next.
    int worker = 0;
    bool prefetched = false;

    bool runs_on(int on) const override;
    double seconds_on(int on) const override;
    std::size_t missing_bytes(int on) const override;
    double transfer_seconds(int on) const override;
    void prefetch(int on) override;
  };
  struct Worker {
    int tasks = 0;
    double free_from = 0;
    double busy_seconds = 0;
  };

  int place_of(int worker) const {
    return is_accelerator(worker) ? worker - cpus_ : Memories::host;
  }
  template <class Call>
  auto in_policy(Call call);
  [[noreturn]] void blame(const std::string& fault) const;
  void start(Offer& task, int worker);
  void finish(Offer& task);
  void ask_again_later();
  void count_waiting();

  World& world_;
  int rank_;
  Memories& memories_;
  OnEnd on_end_;
  int cpus_;
  std::vector<Worker> workers_;
  std::unique_ptr<Policy> policy_;

  std::deque<Offer> offers_;
  std::vector<Offer*> spare_offers_;
  std::size_t held_ = 0;
  int origin_ = -1;          ///< The worker whose task is ending.
  std::vector<int> asking_;  ///< The last asks first.
  int idle_;
  double delay_ = 0;

  double refused_since_ = 0;  ///< While no task runs.
  bool will_ask_again_ = false;

  double waiting_seconds_ = 0;  ///< Up to the next.
  double counted_until_ = 0;
};

}  // namespace starinv
