#pragma once

#include <chrono>

namespace starinv {

/// Seconds on this node's monotonic clock.
inline double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

class Stopwatch {
 public:
  double seconds() const { return now() - start_; }

 private:
  double start_ = now();
};

}  // namespace starinv
