#include "simulate/memory_times.hpp"

#include <algorithm>

#include "base/recycled.hpp"
#include "simulate/thread_clock.hpp"

namespace starinv {

MemoryTimes measure_memory_times(double bytes) {
  constexpr double least_bytes = 1 << 20;
  constexpr double most_bytes = 1 << 27;
  bytes = std::clamp(bytes, least_bytes, most_bytes);
  empty_shelf();
  const ShelfKeeper shelf;
  const double start = thread_seconds();
  const RecycledArray<double> sample(static_cast<std::size_t>(bytes) / sizeof(double));
  sample.pages().clear(1);
  const double cleared = thread_seconds();
  for (double& value : sample.span()) value = value * cleared + start;
  const double passed = thread_seconds();
  const std::size_t half = sample.size() / 2;
  std::copy_n(sample.data(), half, sample.data() + half);
  return {(cleared - start) / bytes, (passed - cleared) / bytes,
          (thread_seconds() - passed) / (bytes / 2)};
}

}  // namespace starinv
