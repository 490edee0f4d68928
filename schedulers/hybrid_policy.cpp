// In the manner of HeteroPrio: ready tasks are sorted by how much an accelerator speeds them up,
// and the two kinds of worker take them from opposite ends. Each accelerator has a store of its
// own, so that data can be prefetched, and stays where it is.
#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "schedulers/own_policies.hpp"
#include "schedulers/task_queue.hpp"

namespace starinv {
namespace {

/// The tasks that wait for the CPU workers together, or for one accelerator.
class Store {
 public:
  enum class Speedup { lowest, highest };
  enum class Urgency { lowest, highest };

  explicit Store(int worker) : worker_(worker) {}

  int worker() const { return worker_; }
  void add_worker() { ++workers_; }
  bool empty() const { return classes_.empty(); }
  /// How long its workers need for all of it.
  double backlog() const { return empty() ? 0 : seconds_ / workers_; }

  void add(ReadyTask& task, int speedup_class, double seconds) {
    classes_[speedup_class].emplace(task.priority, Waiting{&task, seconds});
    seconds_ += seconds;
  }

  /// Removes the task at one end of the store, if wanted(task). Null otherwise.
  template <class Wanted>
  ReadyTask* take(Speedup speedup, Urgency urgency, Wanted wanted) {
    if (empty()) return nullptr;
    const auto end = speedup == Speedup::lowest ? classes_.begin() : std::prev(classes_.end());
    Class& tasks = end->second;
    const auto chosen = urgency == Urgency::highest ? tasks.begin() : std::prev(tasks.end());
    const Waiting waiting = chosen->second;
    if (!wanted(*waiting.task)) return nullptr;
    tasks.erase(chosen);
    if (tasks.empty()) classes_.erase(end);
    seconds_ -= waiting.seconds;
    return waiting.task;
  }

 private:
  struct Waiting {
    ReadyTask* task;
    double seconds;
  };
  using Class = std::multimap<int, Waiting, std::greater<>>;  ///< By priority.

  int worker_;  ///< One of its own.
  int workers_ = 0;
  std::map<int, Class> classes_;
  double seconds_ = 0;
};

class Hybrid final : public Policy {
 public:
  explicit Hybrid(const WorkerSet& workers) {
    int cpu = 0;
    while (workers.is_accelerator(cpu)) ++cpu;
    stores_.emplace_back(cpu);
    for (int worker = 0; worker < workers.size(); ++worker) {
      store_of_.push_back(workers.is_accelerator(worker) ? stores_.size() : 0);
      if (workers.is_accelerator(worker)) stores_.emplace_back(worker);
      stores_[store_of_.back()].add_worker();
    }
  }

  void push(ReadyTask& task) override {
    if (stores_.size() == 1 || !task.runs_on(stores_[1].worker()))
      return only_on_cpus_.push({task.priority, arrivals_++, &task});
    const double speedup =
        task.seconds_on(stores_[0].worker()) / task.seconds_on(stores_[1].worker());
    const auto end_in = [&](const Store& store) {
      return store.backlog() + seconds_with_transfer(task, store.worker());
    };
    Store& store = speedup < 1
                       ? stores_[0]
                       : *std::ranges::min_element(stores_.begin() + 1, stores_.end(), {}, end_in);
    // A class spans a factor of 16, so that priorities still decide among most products.
    store.add(task, std::ilogb(speedup) >> 2, seconds_with_transfer(task, store.worker()));
    task.prefetch(store.worker());
  }

  ReadyTask* pop(int worker) override {
    const bool accelerator = store_of_[worker] > 0;
    if (!accelerator && !only_on_cpus_.empty()) return take_first(only_on_cpus_);
    const Store::Speedup end = accelerator ? Store::Speedup::highest : Store::Speedup::lowest;
    Store& own = stores_[store_of_[worker]];
    if (!own.empty()) return own.take(end, Store::Urgency::highest, [](auto&) { return true; });
    // A task that has started cannot be taken back. So a worker helps others only with what is
    // least urgent, and only if it will be done before they would.
    Store& fullest = *std::ranges::max_element(stores_, {}, &Store::backlog);
    return fullest.take(end, Store::Urgency::lowest, [&](const ReadyTask& task) {
      return seconds_with_transfer(task, worker) < fullest.backlog();
    });
  }

 private:
  static double seconds_with_transfer(const ReadyTask& task, int worker) {
    return task.seconds_on(worker) + task.transfer_seconds(worker);
  }

  TaskQueue only_on_cpus_;
  std::vector<Store> stores_;          ///< The first is that of the CPU workers.
  std::vector<std::size_t> store_of_;  ///< By worker.
  std::uint64_t arrivals_ = 0;
};

}  // namespace

const PolicyEntry hybrid_policy = PolicyEntry::of<Hybrid>("hybrid");

}  // namespace starinv
