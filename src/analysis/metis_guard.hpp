#pragma once

#include <array>
#include <cstdlib>
#include <mutex>

#include "base/signals.hpp"

namespace starinv {

/// METIS seeds rand() and draws from it. It also catches two signals, and gives their handlers back
/// without their flags. While this lives it has a generator of its own, and afterwards the handlers
/// are as they were. Both belong to the whole process, so there is one of these at a time.
class MetisGuard {
 public:
  MetisGuard() : generator_(initstate(1, state_.data(), state_.size())) {}
  MetisGuard(const MetisGuard&) = delete;
  MetisGuard& operator=(const MetisGuard&) = delete;
  ~MetisGuard() { setstate(generator_); }

 private:
  static inline std::mutex mutex_;
  std::lock_guard<std::mutex> turn_{mutex_};
  /// As large as the default state, so that a seed gives the same numbers.
  alignas(int) std::array<char, 128> state_{};
  char* generator_;
  KeptSignalHandlers handlers_;
};

}  // namespace starinv
