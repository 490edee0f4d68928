#include "simulate/memory_times.hpp"

#include <algorithm>
#include <mutex>

#include "base/memory.hpp"
#include "base/parallel.hpp"
#include "simulate/thread_clock.hpp"

namespace starinv {
namespace {

MemoryTimes time_own_array(double bytes) {
  constexpr std::size_t page = 4096 / sizeof(double);
  const double start = thread_seconds();
  const Array<double> sample(static_cast<std::size_t>(bytes) / sizeof(double));
  for (std::size_t at = 0; at < sample.size(); at += page) sample[at] = start;
  const double cleared = thread_seconds();
  for (double& value : sample.span()) value = value * cleared + start;
  const double passed = thread_seconds();
  const std::size_t half = sample.size() / 2;
  std::copy_n(sample.data(), half, sample.data() + half);
  return {(cleared - start) / bytes, (passed - cleared) / bytes,
          (thread_seconds() - passed) / (bytes / 2)};
}

}  // namespace

MemoryTimes measure_memory_times(double bytes, int threads) {
  constexpr double least_bytes = 1 << 20;
  constexpr double most_bytes = 1 << 27;
  bytes = std::clamp(bytes, least_bytes, most_bytes * std::min(1.0, 2.0 / threads));
  MemoryTimes mean;
  std::mutex mutex;
  on_threads(threads, [&](int) {
    const MemoryTimes own = time_own_array(bytes);
    const std::lock_guard lock(mutex);
    mean = {mean.fresh + own.fresh / threads, mean.pass + own.pass / threads,
            mean.copy + own.copy / threads};
  });
  return mean;
}

}  // namespace starinv
