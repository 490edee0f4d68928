// A policy that gives the devices every task that they can run, however slow they are.
#include <starinv/policy.hpp>

#include <deque>
#include <vector>

namespace {

class DevicesFirst final : public starinv::Policy {
 public:
  explicit DevicesFirst(const starinv::WorkerSet& workers)
      : workers_(workers), queues_(workers.size()) {}

  // The workers that can run it take turns.
  void push(starinv::ReadyTask& task) override {
    std::vector<int> able;
    for (const bool accelerators : {true, false}) {
      for (int worker = 0; worker < workers_.size(); ++worker) {
        if (workers_.is_accelerator(worker) == accelerators && task.runs_on(worker))
          able.push_back(worker);
      }
      if (!able.empty()) break;
    }
    const int worker = able[turn_++ % able.size()];
    task.prefetch(worker);
    queues_[worker].push_back(&task);
  }

  starinv::ReadyTask* pop(int worker) override {
    if (queues_[worker].empty()) return nullptr;
    starinv::ReadyTask* task = queues_[worker].front();
    queues_[worker].pop_front();
    return task;
  }

 private:
  const starinv::WorkerSet& workers_;
  std::vector<std::deque<starinv::ReadyTask*>> queues_;
  std::size_t turn_ = 0;
};

}  // namespace

STARINV_POLICY(DevicesFirst, "devices-first")
