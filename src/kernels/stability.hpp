// What a factorization demands of its pivots, and how its tasks report those that fall short.
#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <vector>

#include "base/scalar.hpp"

namespace starinv {

/// Just above Bunch-Kaufman's own bound, 2.8. No limit is lower.
inline constexpr double harmless_multiplier = 4;

/// In the scaled matrix, whose largest entries are near 1.
struct PivotLimits {
  double null = 1e-13;           ///< A smaller pivot counts as zero.
  double large = 30;             ///< A column with a larger multiplier is reported.
  bool always_exchange = false;  ///< Even where a block shows no growth without it.
};

/// Takes the place of a null pivot. The factor is then of no use, but it is that of a nearby
/// matrix, so the columns above can still be judged. Its digits tell it from any true pivot.
inline constexpr double stand_in_pivot = 1.0987654321e-7;

/// A column with a larger multiplier would swamp the others, and is left out of the elimination. A
/// definite matrix has none: its multipliers stay below 1 / √null.
inline constexpr double swamping_multiplier = 1e9;

/// What one task found wrong with one column.
struct Finding {
  static constexpr std::uint8_t null_row = 1;     ///< Within the pivot block, as is the next.
  static constexpr std::uint8_t null_column = 2;  ///< Only a general matrix tells the two apart.
  static constexpr std::uint8_t has_tail = 4;     ///< Either, with entries beyond the block.

  Index column;   ///< In elimination numbering, as is the next.
  Index partner;  ///< The first row whose multiplier is near the largest; -1 if there is none.
  float largest;  ///< Of the multipliers.
  std::uint8_t bits;
};

/// The share of the largest multiplier that counts as near it.
inline constexpr double near_largest = 0.25;

/// Those of one rank and one attempt. Any worker may add to them.
class Findings {
 public:
  void add(const Finding& finding) {
    const std::lock_guard lock(mutex_);
    all_.push_back(finding);
  }
  const std::vector<Finding>& all() const { return all_; }

  void note_multiplier(double size) {
    for (double known = largest_; size > known && !largest_.compare_exchange_weak(known, size);) {
    }
  }
  /// 0 if none was above `harmless_multiplier`.
  double largest_multiplier() const { return largest_ > harmless_multiplier ? largest_.load() : 0; }

 private:
  std::mutex mutex_;
  std::vector<Finding> all_;
  std::atomic<double> largest_ = harmless_multiplier;
};

struct Stability {
  PivotLimits limits;
  Findings* findings = nullptr;
  Index first_column = 0;  ///< Of the supernode at hand.

  Stability from(Index column) const { return {limits, findings, column}; }
};

}  // namespace starinv
