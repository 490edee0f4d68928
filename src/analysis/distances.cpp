#include "analysis/distances.hpp"

#include <algorithm>
#include <atomic>
#include <thread>

#include "analysis/forest_cut.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

/// Of a level, for one thread. Fewer vertices take less time than the threads take to meet.
constexpr Index least_slice = 128;

}  // namespace

/// Threads share each level in slices. Each prefers the same slice of every level, whose
/// surroundings are in its cache. The leader takes what no other has begun, and so never waits for
/// a thread that has no core.
class Distances::SharedLevels {
 public:
  SharedLevels(Distances& owner, Range level, int threads)
      : owner_(owner), level_(level), slices_(threads) {}

  /// Returns the first level that is left, which is for more threads or for fewer.
  Range run() {
    on_threads(count(slices_), [&](int thread) { thread == 0 ? lead() : help(thread); });
    if (failure_) std::rethrow_exception(failure_);
    return level_;
  }

 private:
  static constexpr Index over = -1;

  struct alignas(64) Slice {
    std::atomic<Index> begun = 0;  ///< The last round in which it was.
    std::atomic<Index> done = 0;
    std::vector<Index> found;
  };

  template <class Holds>
  static void wait_until(Holds holds) {
    for (int tries = 0; !holds(); ++tries) {
      if (tries > 4000) std::this_thread::yield();
    }
  }

  bool suits_the_threads() const {
    const Index slice = level_.size() / count(slices_);
    return slice >= least_slice / 2 &&
           (slice < 2 * least_slice || count(slices_) == owner_.threads_);
  }

  void lead() {
    for (Index round = 1; suits_the_threads() && !failed_; ++round) {
      round_ = round;
      for (int slice = 0; slice < count(slices_); ++slice) take(slice, round);
      Index* next = owner_.queue_.data() + level_.end;
      for (const Slice& slice : slices_) {
        wait_until([&] { return slice.done == round; });
        next = std::copy(slice.found.begin(), slice.found.end(), next);
      }
      level_ = {level_.end, static_cast<Index>(next - owner_.queue_.data())};
    }
    round_ = over;
  }

  void help(int slice) {
    for (Index seen = 0;; take(slice, seen)) {
      wait_until([&] { return round_ != seen; });
      if ((seen = round_) == over) return;
    }
  }

  void take(int number, Index round) {
    Slice& slice = slices_[number];
    if (Index before = round - 1; !slice.begun.compare_exchange_strong(before, round)) return;
    try {
      search(number, slice.found);
    } catch (...) {
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
    slice.done = round;
  }

  void search(Offset number, std::vector<Index>& result) const {
    const auto bound = [&](Offset at) {
      return level_.begin + level_.size() * at / count(slices_);
    };
    const Index* queue = owner_.queue_.data();
    const Index next = owner_.distance_[queue[level_.begin]] + 1;
    // The leader watches the cache line of `result`.
    std::vector<Index> found = std::move(result);
    found.clear();
    for (Offset at = bound(number), end = bound(number + 1); at < end; ++at) {
      for (const Index u : owner_.graph_.neighbours(queue[at])) {
        const std::atomic_ref distance(owner_.distance_[u]);
        if (distance.load(std::memory_order_relaxed) < 0 &&
            distance.exchange(next, std::memory_order_relaxed) < 0)
          found.push_back(u);
      }
    }
    result = std::move(found);
  }

  Distances& owner_;
  Range level_;  ///< In the queue.
  std::vector<Slice> slices_;
  std::atomic<Index> round_ = 0;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

Distances::Distances(const Graph& graph, int threads)
    : graph_(graph), threads_(threads), distance_(graph.vertices()), queue_(graph.vertices()) {
  forget_all();
}

void Distances::forget_all() {
  parallel_for(threads_, graph_.vertices(), 4 * rows_per_piece, [&](Offset begin, Offset end) {
    std::fill(distance_.begin() + begin, distance_.begin() + end, -1);
  });
}

std::span<const Index> Distances::search_new(Index source) {
  Index* queue = queue_.data();
  Index* distance = distance_.data();
  distance[queue[0] = source] = 0;
  Range level{0, 1};
  while (level.size() > 0) {
    const int threads = std::min(threads_, level.size() / least_slice);
    if (threads > 1 && level.end > least_shared) {
      level = SharedLevels(*this, level, threads).run();
      continue;
    }
    const Index next = distance[queue[level.begin]] + 1;
    Index end = level.end;
    for (Index at = level.begin; at < level.end; ++at) {
      for (const Index u : graph_.neighbours(queue[at])) {
        if (distance[u] >= 0) continue;
        distance[u] = next;
        queue[end++] = u;
      }
    }
    level = {level.end, end};
  }
  size_ = level.end;
  return queue_.span().first(size_);
}

std::span<const Index> Distances::search_again(Index source) {
  if (size_ == graph_.vertices()) {
    forget_all();
  } else {
    for (Index at = 0; at < size_; ++at) distance_[queue_[at]] = -1;
  }
  return search_new(source);
}

}  // namespace starinv
