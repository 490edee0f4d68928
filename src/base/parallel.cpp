#include "base/parallel.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <vector>

namespace starinv {

void on_threads(int threads, const std::function<void(int)>& body) {
  std::vector<std::future<void>> others;
  for (int thread = 1; thread < threads; ++thread) {
    others.push_back(
        std::async(std::launch::async | std::launch::deferred, std::cref(body), thread));
  }
  body(0);
  for (auto& other : others) other.get();
}

void parallel_for(int threads, Offset size, Offset grain,
                  const std::function<void(Offset, Offset)>& body) {
  const Offset pieces = (size + grain - 1) / grain;
  std::atomic<Offset> next = 0;
  on_threads(static_cast<int>(std::min<Offset>(threads, pieces)), [&](int) {
    for (Offset piece = next++; piece < pieces; piece = next++) {
      body(piece * grain, std::min(size, (piece + 1) * grain));
    }
  });
}

int available_processors() {
  cpu_set_t set;
  return sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;
}

}  // namespace starinv
