#include "analysis/phases.hpp"

#include <algorithm>
#include <ctime>
#include <utility>

#include "base/clock.hpp"
#include "base/helpers.hpp"

namespace starinv {

PhaseClock::Reading PhaseClock::read() {
  const auto seconds = [](clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  };
  return {now(), seconds(CLOCK_PROCESS_CPUTIME_ID) - helpers_idle_seconds(),
          seconds(CLOCK_THREAD_CPUTIME_ID)};
}

PhaseTimes PhaseClock::lap(int threads) {
  const Reading before = std::exchange(last_, read());
  const double own = last_.thread - before.thread;
  const double all = std::max(own, last_.process - before.process);
  // Serial is what this thread has done beyond the average of the others.
  const double serial = threads > 1 ? own - (all - own) / (threads - 1) : all;
  return {last_.wall - before.wall, all, std::clamp(serial, 0.0, all)};
}

}  // namespace starinv
