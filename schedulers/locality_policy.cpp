#include <vector>

#include "schedulers/own_policies.hpp"
#include "schedulers/task_queue.hpp"

namespace starinv {
namespace {

class Locality final : public Policy {
 public:
  explicit Locality(const WorkerSet& workers) : by_origin_(workers.size() + 1) {}

  void push(ReadyTask& task) override {
    const std::size_t origin = task.origin + 1;
    by_origin_[origin].push({task.priority, arrivals_++, &task});
    origins_ = std::max(origins_, origin + 1);
  }

  ReadyTask* pop(int worker) override {
    TaskQueue* best = &by_origin_[worker + 1];
    for (std::size_t origin = 0; origin < origins_; ++origin) {
      TaskQueue& other = by_origin_[origin];
      if (!other.empty() && (best->empty() || other.top().priority > best->top().priority))
        best = &other;
    }
    return take_first(*best);
  }

 private:
  std::vector<TaskQueue> by_origin_;  ///< The first is for the tasks that no worker made ready.
  std::size_t origins_ = 1;           ///< Those in use.
  std::uint64_t arrivals_ = 0;
};

}  // namespace

const PolicyEntry locality_policy = PolicyEntry::of<Locality>("locality");

}  // namespace starinv
