// A scheduling policy. It ignores priorities and runs the task that became ready last, whose data
// is the likeliest to be in a cache.
//
//   cmake -S examples/scheduler_plugin -B plugin && cmake --build plugin
//   starinv invert A.mtx --scheduler plugin/newest_first.so
//   starinv simulate A.mtx --scheduler plugin/newest_first.so --threads 64 --gpus 2
#include <algorithm>
#include <iterator>
#include <starinv/policy.hpp>
#include <vector>

class NewestFirst : public starinv::Policy {
 public:
  void push(starinv::ReadyTask& task) override { ready_.push_back(&task); }

  starinv::ReadyTask* pop(int worker) override {
    const auto found = std::find_if(ready_.rbegin(), ready_.rend(),
                                    [&](auto* task) { return task->runs_on(worker); });
    if (found == ready_.rend()) return nullptr;
    starinv::ReadyTask* task = *found;
    ready_.erase(std::next(found).base());
    return task;
  }

 private:
  std::vector<starinv::ReadyTask*> ready_;
};

STARINV_POLICY(NewestFirst, "newest-first")
