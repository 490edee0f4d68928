// What follows from the pivots that fail in the top of the tree, or in the root of a subtree.
#pragma once

#include "analysis/delay.hpp"
#include "factor/condition.hpp"
#include "kernels/stability.hpp"

namespace starinv {

struct Review {
  bool stable = false;
  std::optional<NullPivot> singular{};
};

class DelayPolicy {
 public:
  /// A factor is stable if it has no null pivot, and no multiplier above `tolerated`. Otherwise
  /// this adds to rank 0's delays, which are those that the subtrees have made. The findings are
  /// this rank's. Collective.
  Review review(const Plan& plan, const Findings& findings, double tolerated,
                std::vector<Delay>& delays, const Comm& comm);

 private:
  /// For rank 0.
  Review mend(const Structure& structure, std::span<const Finding> bad, double tolerated,
              std::vector<Delay>& delays);

  std::vector<std::uint8_t> times_delayed_;  ///< By the user's index.
};

}  // namespace starinv
