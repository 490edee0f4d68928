#include "runtime/starpu/performance_model.hpp"

#include <algorithm>
#include <cmath>

namespace starinv {

PerformanceModel::PerformanceModel(double latency, double rate) {
  for (int i = 0; i < classes; ++i)
    seconds_per_cost_[i] = latency / std::ldexp(2, 2 * i) + 1 / rate;
}

int PerformanceModel::class_of(double cost) {
  return std::clamp(std::ilogb(cost) / 2, 0, classes - 1);
}

double PerformanceModel::predict(double cost) const {
  return cost * seconds_per_cost_[class_of(cost)].load(std::memory_order_relaxed);
}

// A geometric average. One task moves it by a factor of 2 at most, for that task may have been
// preempted, or have compiled its kernel. Workers may overwrite each other's lessons.
void PerformanceModel::learn(double cost, double seconds) {
  const double predicted = predict(cost);
  const double factor = std::clamp(std::cbrt(seconds / predicted), 0.5, 2.0);
  seconds_per_cost_[class_of(cost)].store(factor * predicted / cost, std::memory_order_relaxed);
}

}  // namespace starinv
