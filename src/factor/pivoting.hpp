// Which columns must move up the tree, for exchanges inside the pivot blocks to be enough.
#pragma once

#include <functional>

#include "analysis/delay.hpp"
#include "kernels/stability.hpp"
#include "layout/plan.hpp"

namespace starinv {

/// After an attempt: turns the findings on its columns into delays.
class DelayPolicy {
 public:
  /// Collective; the findings are this rank's. Returns no delay if there is no null pivot and no
  /// multiplier above `unstable`, or if definite(), which is collective, says that all pivots have
  /// one sign. Fails if the matrix is singular.
  std::vector<Delay> review(const Plan& plan, const Findings& findings, double unstable,
                            const std::function<bool()>& definite, const Comm& comm);

 private:
  /// The lowest ancestor of k to which a column goes that has been delayed so often before.
  Index least_target(const Structure& structure, Index k, int relapses) const;

  std::vector<std::uint8_t> times_delayed_;  ///< By the user's index.
  int reviews_ = 0;
};

}  // namespace starinv
