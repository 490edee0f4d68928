// Leaving out the terms of products that have decayed to nothing.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <utility>

#include "kernels/product/strip.hpp"

namespace starinv {

/// What the products of one matrix may leave out. Its scaling brings its largest entries near 1.
class Skipping {
 public:
  explicit Skipping(double negligible) : negligible_(negligible) {}

  /// A term A(i,k) B(k,j) of about this size or less.
  double negligible() const { return negligible_; }

  /// The multiplications that this rank has left out.
  Offset skipped() const { return skipped_; }
  void add_skipped(Offset terms) { skipped_ += terms; }

  /// A tile's first row and column, its side, and whether it is packed.
  using Operand = std::tuple<Index, Index, int, bool>;
  /// The sizes of the small blocks of an operand that many products read. It is measured for the
  /// first of them, and must not change until forget().
  const Magnitude* sizes_of(Operand operand,
                            const std::function<std::vector<Magnitude>()>& measure) {
    std::unique_lock lock(mutex_);
    Kept& kept = kept_[operand];
    lock.unlock();
    std::call_once(kept.measured, [&] { kept.sizes = measure(); });
    return kept.sizes.data();
  }
  void forget() { kept_.clear(); }

 private:
  struct Kept {
    std::once_flag measured;
    std::vector<Magnitude> sizes;
  };

  double negligible_;
  std::atomic<Offset> skipped_ = 0;
  std::mutex mutex_;
  std::map<Operand, Kept> kept_;
};

/// While it lives, this thread's products skip in that way. With null they skip nothing.
class SkippingScope {
 public:
  explicit SkippingScope(Skipping* skipping) : before_(std::exchange(current_, skipping)) {}
  SkippingScope(const SkippingScope&) = delete;
  SkippingScope& operator=(const SkippingScope&) = delete;
  ~SkippingScope() { current_ = before_; }

  /// For a product of this shape. Measuring a small one would cost more than it can save.
  static Skipping* current(Index rows, Index columns, Index depth) {
    constexpr Index least = 24;
    return std::min({rows, columns, depth}) < least ? nullptr : current_;
  }

 private:
  static inline thread_local Skipping* current_ = nullptr;
  Skipping* before_;
};

}  // namespace starinv
