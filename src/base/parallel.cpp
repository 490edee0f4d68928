#include "base/parallel.hpp"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "base/control_groups.hpp"
#include "base/interrupt.hpp"
#include "base/openmp.hpp"

namespace starinv {

void parallel_for(int threads, Offset size, Offset grain,
                  const std::function<void(Offset, Offset)>& body) {
  const Offset pieces = (size + grain - 1) / grain;
  std::atomic<Offset> next = 0;
  on_threads(static_cast<int>(std::min<Offset>(threads, pieces)), [&](int) {
    try {
      for (Offset piece = next++; piece < pieces; piece = next++) {
        allow_interrupt();
        body(piece * grain, std::min(size, (piece + 1) * grain));
      }
    } catch (...) {
      next = pieces;
      throw;
    }
  });
}

bool parallel_all(int threads, Offset size, Offset grain,
                  const std::function<bool(Offset, Offset)>& holds) {
  std::atomic<bool> all = true;
  parallel_for(threads, size, grain, [&](Offset begin, Offset end) {
    if (all && !holds(begin, end)) all = false;
  });
  return all;
}

void parallel_copy(int threads, const void* from, std::size_t bytes, void* to) {
  parallel_for(threads, static_cast<Offset>(bytes), 4 << 20, [&](Offset begin, Offset end) {
    std::memcpy(static_cast<char*>(to) + begin, static_cast<const char*>(from) + begin,
                end - begin);
  });
}

void touch_pages(void* address, std::size_t bytes, int threads) {
  constexpr Offset page = 4 << 10;
  auto* start = static_cast<volatile char*>(address);
  // Pieces end where huge pages do, or two threads would each clear one of their own for it.
  const auto skew = static_cast<Offset>(reinterpret_cast<std::uintptr_t>(address) % huge_page);
  if (bytes < 2 * huge_page) return;
  parallel_for(threads, static_cast<Offset>(bytes) + skew, huge_page,
               [&](Offset begin, Offset end) {
                 for (Offset at = std::max(begin, skew) - skew; at < end - skew; at += page)
                   start[at] = 0;
               });
}

namespace {

int quota() {
  static const int processors = cpu_quota("/");
  return processors;
}

}  // namespace

int most_default_threads(int ranks) {
  // It may list a number for each level of nesting.
  const char* variable = std::getenv("OMP_NUM_THREADS");
  const long asked = variable != nullptr ? std::strtol(variable, nullptr, 10) : 0;
  const int share = quota() == INT_MAX ? INT_MAX : std::max(1, quota() / ranks);
  return asked > 0 && asked < share ? static_cast<int>(asked) : share;
}

int available_processors() { return std::min(allowed_processors(), quota()); }

int allowed_processors() {
  const Unpinned unpinned;
  cpu_set_t set;
  return sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;
}

}  // namespace starinv
