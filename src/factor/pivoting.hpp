// Which columns must move up the tree, for exchanges inside the pivot blocks to be enough.
#pragma once

#include <functional>

#include "analysis/delay.hpp"
#include "factor/condition.hpp"
#include "kernels/stability.hpp"

namespace starinv {

struct Review {
  bool stable = false;
  std::optional<NullPivot> singular{};
  std::vector<Delay> delays{};  ///< Otherwise, on rank 0.
};

/// After an attempt: turns the findings on its columns into delays.
class DelayPolicy {
 public:
  /// Collective; the findings are this rank's. A factor without null pivots is good if no
  /// multiplier is above `unstable`, or if definite(), which is collective, says that all pivots
  /// have one sign.
  Review review(const Plan& plan, const Findings& findings, double unstable,
                const std::function<bool()>& definite, const Comm& comm);

  /// Whether bad pivots are all over the tree. Their multipliers then compound.
  bool swamped() const { return swamped_; }

 private:
  /// For rank 0.
  Review mend(const Structure& structure, std::span<const Finding> bad, double unstable);

  std::vector<std::uint8_t> times_delayed_;                  ///< By the user's index.
  std::array<double, 2> severe_before_{HUGE_VAL, HUGE_VAL};  ///< In the last two reviews.
  bool swamped_ = false;
};

}  // namespace starinv
