// Models of StarPU's policies, after what its handbook says of them. They share no code with it.
#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <vector>

#include "schedulers/own_policies.hpp"
#include "schedulers/task_queue.hpp"

namespace starinv {
namespace {

/// One line of tasks, from which a worker takes the first that it can run. In a simulation the
/// accelerators are the last workers, and a CPU worker can run every task.
class Line {
 public:
  void add(const QueuedTask& queued, const WorkerSet& workers) {
    (queued.task->runs_on(workers.size() - 1) ? anywhere_ : on_cpus_).push(queued);
  }

  ReadyTask* take(bool accelerator) {
    const bool cpus_first = !accelerator && !on_cpus_.empty() &&
                            (anywhere_.empty() || anywhere_.top() < on_cpus_.top());
    return take_first(cpus_first ? on_cpus_ : anywhere_);
  }

 private:
  TaskQueue anywhere_;
  TaskQueue on_cpus_;
};

enum class Order { arrival, priority };

/// `eager` and `prio`: all workers draw from one queue.
template <Order By>
class Central final : public Policy {
 public:
  explicit Central(const WorkerSet& workers) : workers_(workers) {}

  void push(ReadyTask& task) override {
    line_.add({By == Order::priority ? task.priority : 0, arrivals_++, &task}, workers_);
  }
  ReadyTask* pop(int worker) override { return line_.take(workers_.is_accelerator(worker)); }

 private:
  const WorkerSet& workers_;
  Line line_;
  std::uint64_t arrivals_ = 0;
};

/// `lws`: a task joins the queue of the worker that released it, or else of the next in turn. A
/// worker whose queue is empty steals from its nearest neighbour that has work.
class WorkStealing final : public Policy {
 public:
  explicit WorkStealing(const WorkerSet& workers) : workers_(workers), lines_(workers.size()) {}

  void push(ReadyTask& task) override {
    int worker = task.origin;
    while (worker < 0 || !task.runs_on(worker)) worker = turn_ = (turn_ + 1) % workers_.size();
    lines_[worker].add({task.priority, arrivals_++, &task}, workers_);
  }

  ReadyTask* pop(int worker) override {
    const int size = workers_.size();
    const bool accelerator = workers_.is_accelerator(worker);
    for (int tried = 0; tried < size; ++tried) {
      const int distance = tried % 2 == 0 ? size - tried / 2 : (tried + 1) / 2;  // 0, 1, -1, 2, ...
      if (ReadyTask* task = lines_[(worker + distance) % size].take(accelerator)) return task;
    }
    return nullptr;
  }

 private:
  const WorkerSet& workers_;
  std::vector<Line> lines_;
  int turn_ = -1;
  std::uint64_t arrivals_ = 0;
};

/// `dmdas`: a task goes at once, and for good, to the worker on which it would end first, counting
/// transfers, and its data is prefetched. Each queue is sorted by priority; among equals, a task
/// whose data is in place goes first.
class EarliestEnd final : public Policy {
 public:
  explicit EarliestEnd(const WorkerSet& workers) : workers_(workers), queues_(workers.size()) {}

  void push(ReadyTask& task) override {
    const double now = workers_.now();
    int best = 0;
    double best_end = std::numeric_limits<double>::infinity();
    double best_seconds = 0;
    double transfer = 0;
    for (int worker = 0; worker < workers_.size(); ++worker) {
      if (!task.runs_on(worker)) continue;
      // The CPU workers share one memory.
      if (worker == 0 || workers_.is_accelerator(worker)) transfer = task.transfer_seconds(worker);
      const Queue& queue = queues_[worker];
      const double free = std::max(now, queue.busy_until) + queue.seconds;
      // The transfer overlaps with the tasks that are ahead.
      const double end = std::max(free, now + transfer) + task.seconds_on(worker);
      if (end >= best_end) continue;
      best = worker;
      best_end = end;
      best_seconds = end - free;
    }
    task.prefetch(best);
    queues_[best].tasks.emplace(task.priority, Planned{&task, best_seconds});
    queues_[best].seconds += best_seconds;
  }

  ReadyTask* pop(int worker) override {
    Queue& queue = queues_[worker];
    if (queue.tasks.empty()) return nullptr;
    const auto equals_end = queue.tasks.upper_bound(queue.tasks.begin()->first);
    auto chosen = std::find_if(queue.tasks.begin(), equals_end, [&](const auto& entry) {
      return entry.second.task->missing_bytes(worker) == 0;
    });
    if (chosen == equals_end) chosen = queue.tasks.begin();
    const Planned planned = chosen->second;
    queue.tasks.erase(chosen);
    queue.seconds = queue.tasks.empty() ? 0 : queue.seconds - planned.seconds;
    queue.busy_until = std::max(workers_.now(), queue.busy_until) + planned.seconds;
    return planned.task;
  }

 private:
  struct Planned {
    ReadyTask* task;
    double seconds;
  };
  struct Queue {
    std::multimap<int, Planned, std::greater<>> tasks;
    double seconds = 0;     ///< Of those.
    double busy_until = 0;  ///< With the tasks that the worker has taken.
  };

  const WorkerSet& workers_;
  std::vector<Queue> queues_;
};

}  // namespace

std::span<const PolicyEntry> policy_models() {
  static constexpr std::array models{PolicyEntry::of<Central<Order::arrival>>("eager"),
                                     PolicyEntry::of<Central<Order::priority>>("prio"),
                                     PolicyEntry::of<WorkStealing>("lws"),
                                     PolicyEntry::of<EarliestEnd>("dmdas")};
  return models;
}

}  // namespace starinv
