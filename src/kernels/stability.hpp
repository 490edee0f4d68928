// What a factorization demands of its pivots, and how its tasks report those that fall short.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <limits>
#include <mutex>
#include <span>
#include <vector>

#include "analysis/structure.hpp"

namespace starinv {

/// Just above Bunch-Kaufman's own bound, 2.8. No threshold is lower.
inline constexpr double harmless_multiplier = 4;

/// For the scaled matrix, whose largest entries are near 1.
struct PivotPolicy {
  double smallest = 1e-13;  ///< A smaller pivot counts as zero.
  double threshold = 30;    ///< A column with a larger multiplier has found no pivot.
  /// Spares what is harmless if the matrix is definite but for its borders. Its inertia shows
  /// afterwards whether it was.
  bool expects_definite = false;
  /// A border sums over all columns below it, and harms only a mode that it alone holds. So its
  /// multipliers count only beside a smaller pivot than this.
  double soft = 1e-4;
  bool always_exchange = false;  ///< Even where a block shows no growth without it.
};

/// Takes the place of a null pivot. The factor is then of no use, but it is that of a nearby
/// matrix, so the columns above can still be judged. Its digits tell it from any true pivot.
inline constexpr double stand_in_pivot = 1.0987654321e-7;

/// A column with a larger multiplier would swamp the others, and is left out of the elimination. A
/// definite matrix has none: its multipliers stay below 1 / √smallest.
inline constexpr double swamping_multiplier = 1e9;

/// Its square leaves the Schur complements above it no digit to be judged by.
inline constexpr double blinding_multiplier = 1e6;

/// What one task found wrong with one column.
struct Finding {
  static constexpr std::uint8_t null_row = 1;     ///< Within the pivot block, as is the next.
  static constexpr std::uint8_t null_column = 2;  ///< Only a general matrix tells the two apart.
  static constexpr std::uint8_t has_tail = 4;     ///< Either, with entries beyond the block.

  Index column;   ///< In elimination numbering, as is the next.
  Index partner;  ///< The first row whose multiplier is near the largest; -1 if there is none.
  float largest;  ///< Of the multipliers.
  std::uint8_t bits;

  bool blinds() const { return (bits & has_tail) != 0 || largest > blinding_multiplier; }
};

/// The share of the largest multiplier that counts as near it.
inline constexpr double near_largest = 0.25;

/// The factor of a subtree's supernode that has passed columns on or taken some, and so no longer
/// fits its place in the storage. It counts in the numbering that the attempt began with.
struct Refit {
  Index supernode;
  Index width;  ///< It has eliminated so many of the columns, and passed on the others.
  std::vector<Index> columns;
  /// For each side the pivot block, the rows of the columns passed on, and the supernode's own
  /// rows.
  std::vector<double> values{};
};

/// Those of one rank and one attempt. Any worker may add to them.
class Findings {
 public:
  Findings() = default;
  /// The attempt is given up once its delays have added that much, by the cost model. With a
  /// tree, so are the supernodes above a column that blinds them.
  Findings(double budget, const Structure* tree)
      : budget_(budget), tree_(tree), given_up_(tree != nullptr ? tree->supernodes() : 0) {}

  void add(const Finding& finding) {
    const std::lock_guard lock(mutex_);
    all_.push_back(finding);
    if (tree_ == nullptr || !finding.blinds()) return;
    for (Index k = tree_->parent[tree_->supernode_of[finding.column]]; k >= 0 && !given_up_[k];
         k = tree_->parent[k])
      given_up_[k] = true;
  }
  bool has_given_up(Index k) const { return tree_ != nullptr && given_up_[k]; }
  const std::vector<Finding>& all() const { return all_; }

  /// Of one subtree, in the order of their supernodes.
  void add(std::vector<Refit> refits) {
    const std::lock_guard lock(mutex_);
    refits_.push_back(std::move(refits));
  }
  std::vector<Refit> take_refits();

  void note_multiplier(double size) { raise(largest_, size); }
  /// 0 if none was above `harmless_multiplier`.
  double largest_multiplier() const { return largest_ > harmless_multiplier ? largest_.load() : 0; }

  /// The same in the rows of borders.
  void note_on_borders(double size) { raise(on_borders_, size); }
  double largest_on_borders() const {
    return on_borders_ > harmless_multiplier ? on_borders_.load() : 0;
  }

  void spend(double cost) { spent_ += static_cast<std::int64_t>(cost); }
  bool over_budget() const { return static_cast<double>(spent_) > budget_; }

 private:
  static void raise(std::atomic<double>& largest, double size) {
    for (double known = largest; size > known && !largest.compare_exchange_weak(known, size);) {
    }
  }

  std::mutex mutex_;
  std::vector<Finding> all_;
  std::vector<std::vector<Refit>> refits_;
  std::atomic<double> largest_ = harmless_multiplier;
  std::atomic<double> on_borders_ = harmless_multiplier;
  std::atomic<std::int64_t> spent_ = 0;  ///< Whole numbers add up alike in any order.
  double budget_ = std::numeric_limits<double>::infinity();
  const Structure* tree_ = nullptr;
  std::vector<std::atomic<bool>> given_up_;
};

inline std::vector<Refit> Findings::take_refits() {
  std::ranges::sort(refits_, {}, [](const auto& some) { return some.front().supernode; });
  std::vector<Refit> all;
  for (std::vector<Refit>& some : refits_) std::ranges::move(some, std::back_inserter(all));
  refits_.clear();
  return all;
}

/// The largest multipliers of a column.
struct Multipliers {
  double inner = 0;
  double on_borders = 0;

  double largest() const { return std::max(inner, on_borders); }
};

struct Stability {
  PivotPolicy policy;
  Findings* findings = nullptr;
  /// See Scaling::borders. In the factor's numbering.
  std::span<const char> borders{};
  Index first_column = 0;  ///< Of the supernode at hand.

  Stability from(Index column) const { return {policy, findings, borders, column}; }
  bool is_border(Index row) const { return !borders.empty() && borders[row] != 0; }

  /// Whether a column may stay, with a pivot of that size.
  bool accepts(double pivot, Multipliers sizes) const {
    // A definite matrix has no |l|² |d| above its diagonal, which the scaling keeps below this.
    constexpr double largest_diagonal = 16;
    const bool inner =
        sizes.inner <= policy.threshold ||
        (policy.expects_definite && sizes.inner * sizes.inner * pivot <= largest_diagonal);
    const bool on_borders = sizes.on_borders <= policy.threshold ||
                            (pivot >= policy.soft &&
                             (policy.expects_definite || sizes.on_borders < swamping_multiplier));
    if (!inner || !on_borders) return false;
    findings->note_multiplier(sizes.inner);
    findings->note_on_borders(sizes.on_borders);
    return true;
  }
};

}  // namespace starinv
