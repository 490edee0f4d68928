#pragma once

#include <array>
#include <atomic>

namespace starinv {

/// How long the tasks of one step take on one kind of worker, learnt while they run. Small tasks
/// have worse rates than large ones, so each power of four of the cost has its own.
class PerformanceModel {
 public:
  /// It starts from: seconds = latency + cost / rate.
  PerformanceModel(double latency, double rate);

  double predict(double cost) const;
  void learn(double cost, double seconds);

 private:
  static constexpr int classes = 24;
  static int class_of(double cost);

  std::array<std::atomic<double>, classes> seconds_per_cost_;
};

}  // namespace starinv
