// Threads for the loops outside the task graph.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "base/helpers.hpp"
#include "base/memory.hpp"
#include "starinv/matrix.hpp"

namespace starinv {

/// Calls body(begin, end) on consecutive pieces of [0, size), each `grain` long but the last.
/// It allows an interrupt between two pieces, and starts none after an exception.
void parallel_for(int threads, Offset size, Offset grain,
                  const std::function<void(Offset, Offset)>& body);

/// Whether holds(begin, end) is true for all such pieces. It stops soon after one for which it is
/// not.
bool parallel_all(int threads, Offset size, Offset grain,
                  const std::function<bool(Offset, Offset)>& holds);

/// The lists that find(begin, end) returns for such pieces, joined in their order.
template <class Find>
auto parallel_collect(int threads, Offset size, Offset grain, Find find) {
  std::vector<decltype(find(size, size))> lists(size / grain + 1);
  parallel_for(threads, size, grain,
               [&](Offset begin, Offset end) { lists[begin / grain] = find(begin, end); });
  for (std::size_t at = 1; at < lists.size(); ++at) {
    lists[0].insert(lists[0].end(), lists[at].begin(), lists[at].end());
    lists[at] = decltype(find(size, size))();
  }
  return std::move(lists[0]);
}

/// Of arrays that do not overlap.
void parallel_copy(int threads, const void* from, std::size_t bytes, void* to);

/// Has these threads fault in the pages of an array that is about to be written.
void touch_pages(void* address, std::size_t bytes, int threads);

/// Zeros, on pages that the threads have faulted in together.
template <class T>
std::vector<T> result_vector(std::size_t size, int threads) {
  std::vector<T> vector;
  reserve_large(vector, size);
  touch_pages(vector.data(), size * sizeof(T), threads);
  vector.resize(size);
  return vector;
}

/// The logical processors on which this thread may run.
int allowed_processors();

/// Those, as far as a CPU quota keeps them busy.
int available_processors();

/// The most threads that one of so many ranks of a node runs unasked: its part of a CPU quota, and
/// no more than OMP_NUM_THREADS. INT_MAX without either.
int most_default_threads(int ranks);

/// For the passes over a matrix that come before any analysis: as many threads as were asked for,
/// or with 0, one rank's share of those processors.
inline int threads_or_share(int threads, int ranks) {
  if (threads > 0) return threads;
  return std::clamp(available_processors() / ranks, 1, most_default_threads(ranks));
}

}  // namespace starinv
