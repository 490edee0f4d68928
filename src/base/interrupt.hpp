// Long work outside the task graph lets a progress handler end it, by throwing.
#pragma once

#include <functional>
#include <vector>

#include "base/clock.hpp"
#include "base/comm.hpp"
#include "starinv/options.hpp"

namespace starinv {

/// While it lives, allow_interrupt() on this thread calls `poll`, at most ten times a second. With
/// an empty `poll`, the enclosing one stays in force.
class Interruptible {
 public:
  explicit Interruptible(std::function<void()> poll);
  Interruptible(const Interruptible&) = delete;
  Interruptible& operator=(const Interruptible&) = delete;
  ~Interruptible();

 private:
  friend void allow_interrupt();
  std::function<void()> poll_;
  Interruptible* enclosing_;
  Stopwatch polled_;
};

/// Tells the caller's handler, if there is one. `phase` must outlive the call of the library.
void show_progress(const ProgressHandler& handler, std::string_view phase, double fraction);

/// Lets the caller's handler interrupt the steps that have no progress of their own to show: on
/// rank 0 the poll repeats what was shown last, and until then this phase.
Interruptible repeating_progress(const Options& options, const Comm& comm, std::string_view phase);

/// Throws whatever the poll does.
void allow_interrupt();

/// Whether allow_interrupt() has anything to call.
bool is_interruptible();

/// For another library's ordering, which cannot be stopped: it runs on a thread of its own, and
/// after an interrupt is left to finish unheeded. So `order` must own all that it uses.
std::vector<Index> abandon_on_interrupt(std::function<std::vector<Index>()> order);

}  // namespace starinv
