// The rules of our policies and of the models of StarPU's, on tasks that are made up.
#include <algorithm>
#include <cmath>
#include <deque>

#include "schedulers/own_policies.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

/// Two CPU workers, and perhaps an accelerator.
class FakeWorkers final : public WorkerSet {
 public:
  explicit FakeWorkers(int size) : size_(size) {}
  int size() const override { return size_; }
  bool is_accelerator(int worker) const override { return worker == 2; }
  double now() const override { return 0; }

 private:
  int size_;
};

struct Traits {
  int priority = 0;
  int origin = -1;
  double on_cpu = 1;
  double on_accelerator = HUGE_VAL;
  double transfer = 0;  ///< To the accelerator, in seconds and in bytes.
};

class FakeTask final : public ReadyTask {
 public:
  Traits traits;

  bool runs_on(int worker) const override { return std::isfinite(seconds_on(worker)); }
  double seconds_on(int worker) const override {
    return worker == 2 ? traits.on_accelerator : traits.on_cpu;
  }
  std::size_t missing_bytes(int worker) const override {
    return static_cast<std::size_t>(transfer_seconds(worker));
  }
  double transfer_seconds(int worker) const override { return worker == 2 ? traits.transfer : 0; }
  void prefetch(int /*worker*/) override {}
};

using Numbers = std::vector<int>;

/// The numbers of the tasks that the workers get when they ask in this order; -1 for none.
Numbers handed_out(const PolicyEntry& entry, int size, const std::vector<Traits>& pushed,
                   const Numbers& asking) {
  const FakeWorkers workers(size);
  const std::unique_ptr<Policy> policy = entry.make(workers);
  std::deque<FakeTask> tasks;
  for (const Traits& traits : pushed) {
    FakeTask& task = tasks.emplace_back();
    task.traits = traits;
    task.supernode = count(tasks) - 1;
    task.priority = traits.priority;
    task.origin = traits.origin;
    policy->push(task);
  }
  Numbers numbers;
  for (const int worker : asking) {
    const ReadyTask* task = policy->pop(worker);
    numbers.push_back(task == nullptr ? -1 : task->supernode);
  }
  return numbers;
}

const PolicyEntry& model(std::string_view name) {
  return *std::ranges::find(policy_models(), name, &PolicyEntry::name);
}

TEST(Policies, LocalityPutsPriorityBeforeOrigin) {
  const std::vector<Traits> tasks{{1, 0}, {1, 1}, {2, 0}, {1, -1}};
  EXPECT_EQ(handed_out(locality_policy, 2, tasks, {1, 1, 1, 1, 1}), (Numbers{2, 1, 3, 0, -1}));
}

TEST(Policies, EagerIgnoresPrioritiesAndPrioDoesNot) {
  const std::vector<Traits> tasks{{1}, {3}, {.priority = 2, .on_accelerator = 1}, {3}};
  EXPECT_EQ(handed_out(model("eager"), 3, tasks, {0, 1, 0, 1}), (Numbers{0, 1, 2, 3}));
  EXPECT_EQ(handed_out(model("prio"), 3, tasks, {0, 1, 0, 1}), (Numbers{1, 3, 2, 0}));
  EXPECT_EQ(handed_out(model("prio"), 3, tasks, {2, 2}), (Numbers{2, -1}));
}

TEST(Policies, LwsStealsOnlyWithAnEmptyQueue) {
  const std::vector<Traits> tasks{{1, 0}, {2, 0}, {9, 1}};
  EXPECT_EQ(handed_out(model("lws"), 2, tasks, {0, 0, 0, 0}), (Numbers{1, 0, 2, -1}));
}

TEST(Policies, DmdasCountsTransfersAndNeverSteals) {
  const std::vector<Traits> tasks{{.on_cpu = 4, .on_accelerator = 1},
                                  {.on_cpu = 4, .on_accelerator = 1, .transfer = 9}};
  EXPECT_EQ(handed_out(model("dmdas"), 3, tasks, {1, 2, 2, 0}), (Numbers{-1, 0, -1, 1}));
}

TEST(Policies, HybridWorkersTakeFromOppositeEnds) {
  const std::vector<Traits> tasks{{.on_cpu = 2, .on_accelerator = 1},
                                  {.on_cpu = 900, .on_accelerator = 3},
                                  {.on_cpu = 900, .on_accelerator = 3},
                                  {}};
  // The second CPU worker would need longer for a large product than the accelerator for both.
  EXPECT_EQ(handed_out(hybrid_policy, 3, tasks, {0, 0, 1, 2, 2}), (Numbers{3, 0, -1, 1, 2}));
}

}  // namespace
}  // namespace starinv::test
