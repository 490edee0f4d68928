// A policy whose conduct the variable CONDUCT chooses. It appends what it sees to tasks.log.
#include <algorithm>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <stdexcept>
#include <string>

#include "starinv/policy.hpp"

namespace {

class Moody final : public starinv::Policy {
 public:
  explicit Moody(const starinv::WorkerSet& workers) : workers_(workers) {}

  void push(starinv::ReadyTask& task) override {
    if (conduct_ == "throw" && ++pushed_ == 5) throw std::runtime_error("five is too many");
    const int last = workers_.size() - 1;
    log_ << task.step << ' ' << task.supernode << ' ' << task.priority << ' ' << task.flops << ' '
         << task.seconds_on(0) << ' ' << task.missing_bytes(last) << ' '
         << task.transfer_seconds(last) << ' ' << task.origin << '\n'
         << std::flush;
    task.prefetch(last);
    ready_.push_back(&task);
    latest_push_ = workers_.now();
  }

  starinv::ReadyTask* pop(int worker) override {
    if (conduct_ == "delay" && workers_.now() < latest_push_ + 1e-3) return nullptr;
    const auto found = std::find_if(ready_.begin(), ready_.end(), [&](starinv::ReadyTask* task) {
      if (conduct_ == "withhold" && std::string(task->step) == "gemm") return false;
      return conduct_ == "misplace" || task->runs_on(worker);
    });
    if (found == ready_.end()) return nullptr;
    starinv::ReadyTask* task = *found;
    ready_.erase(found);
    return task;
  }

 private:
  static std::string conduct() {
    const char* word = std::getenv("CONDUCT");
    return word == nullptr ? "" : word;
  }

  const starinv::WorkerSet& workers_;
  std::string conduct_ = conduct();
  std::ofstream log_{"tasks.log", std::ios::app};
  std::deque<starinv::ReadyTask*> ready_;
  int pushed_ = 0;
  double latest_push_ = 0;
};

}  // namespace

STARINV_POLICY(Moody, "moody")
