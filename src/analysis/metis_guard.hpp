#pragma once

#include <array>
#include <csignal>
#include <cstdlib>
#include <mutex>

namespace starinv {

/// METIS seeds rand() and draws from it. It also catches two signals, and gives their handlers back
/// without their flags. While this lives it has a generator of its own, and afterwards the handlers
/// are as they were. Both belong to the whole process, so there is one of these at a time.
class MetisGuard {
 public:
  MetisGuard() : generator_(initstate(1, state_.data(), state_.size())) {
    for (Handler& handler : handlers_) sigaction(handler.signal, nullptr, &handler.action);
  }
  MetisGuard(const MetisGuard&) = delete;
  MetisGuard& operator=(const MetisGuard&) = delete;
  ~MetisGuard() {
    for (const Handler& handler : handlers_) sigaction(handler.signal, &handler.action, nullptr);
    setstate(generator_);
  }

 private:
  struct Handler {
    int signal;
    struct sigaction action;
  };

  static inline std::mutex mutex_;
  std::lock_guard<std::mutex> turn_{mutex_};
  /// As large as the default state, so that a seed gives the same numbers.
  alignas(int) std::array<char, 128> state_{};
  char* generator_;
  std::array<Handler, 2> handlers_{{{SIGABRT, {}}, {SIGTERM, {}}}};
};

}  // namespace starinv
