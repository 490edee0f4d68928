#include "base/interrupt.hpp"

#include <future>
#include <thread>

namespace starinv {
namespace {

thread_local Interruptible* innermost = nullptr;
thread_local std::pair<std::string_view, double> shown;

}  // namespace

Interruptible::Interruptible(std::function<void()> poll)
    : poll_(std::move(poll)), enclosing_(innermost) {
  if (poll_) innermost = this;
}

Interruptible::~Interruptible() { innermost = enclosing_; }

void show_progress(const ProgressHandler& handler, std::string_view phase, double fraction) {
  if (!handler) return;
  shown = {phase, fraction};
  handler(phase, fraction);
}

Interruptible repeating_progress(const Options& options, const Comm& comm, std::string_view phase) {
  if (!comm.root() || !options.on_progress) return Interruptible({});
  shown = {phase, 0};
  return Interruptible([&options] { options.on_progress(shown.first, shown.second); });
}

void allow_interrupt() {
  Interruptible* scope = innermost;
  if (scope == nullptr || scope->polled_.seconds() < 0.1) return;
  scope->polled_ = {};
  scope->poll_();
}

bool is_interruptible() { return innermost != nullptr; }

std::vector<Index> abandon_on_interrupt(std::function<std::vector<Index>()> order) {
  std::packaged_task<std::vector<Index>()> task(std::move(order));
  std::future<std::vector<Index>> result = task.get_future();
  std::thread(std::move(task)).detach();
  while (result.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready)
    allow_interrupt();
  return result.get();
}

}  // namespace starinv
