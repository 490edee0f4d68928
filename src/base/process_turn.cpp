#include "base/process_turn.hpp"

#include <memory>

#include "base/interrupt.hpp"

namespace starinv {
namespace {

std::recursive_timed_mutex process_mutex;
std::recursive_timed_mutex set_up_mutex;

}  // namespace

Held wait_for(std::recursive_timed_mutex& mutex) {
  Held held(mutex, std::try_to_lock);
  while (!held.owns_lock() && !held.try_lock_for(std::chrono::milliseconds(50))) allow_interrupt();
  return held;
}

Held take_process_turn() { return wait_for(process_mutex); }
Held try_process_turn() { return {process_mutex, std::try_to_lock}; }
Held take_set_up_turn() { return Held(set_up_mutex); }

void reset_process_turns() {
  std::construct_at(&process_mutex);
  std::construct_at(&set_up_mutex);
}

}  // namespace starinv
