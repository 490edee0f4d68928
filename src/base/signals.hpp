#pragma once

#include <array>
#include <csignal>

namespace starinv {

/// When this ends, the process has the signal handlers that it had before.
class KeptSignalHandlers {
 public:
  KeptSignalHandlers() {
    for (int signal = 1; signal < signals; ++signal) sigaction(signal, nullptr, &before_[signal]);
  }
  KeptSignalHandlers(const KeptSignalHandlers&) = delete;
  KeptSignalHandlers& operator=(const KeptSignalHandlers&) = delete;
  ~KeptSignalHandlers() {
    for (int signal = 1; signal < signals; ++signal) {
      struct sigaction now {};
      sigaction(signal, nullptr, &now);
      if (now.sa_handler != before_[signal].sa_handler || now.sa_flags != before_[signal].sa_flags)
        sigaction(signal, &before_[signal], nullptr);
    }
  }

 private:
  static constexpr int signals = 32;  // Without the real-time ones.
  std::array<struct sigaction, signals> before_{};
};

}  // namespace starinv
