// Which columns must move up the tree, for exchanges inside the pivot blocks to be enough.
#pragma once

#include <functional>

#include "analysis/delay.hpp"
#include "factor/condition.hpp"
#include "kernels/stability.hpp"

namespace starinv {

struct Review {
  std::vector<Delay> delays{};  ///< None if the factor is good, or the matrix singular.
  std::optional<NullPivot> singular{};
};

/// After an attempt: turns the findings on its columns into delays.
class DelayPolicy {
 public:
  /// Collective; the findings are this rank's. A factor without null pivots is good if no
  /// multiplier is above `unstable`, or if definite(), which is collective, says that all pivots
  /// have one sign.
  Review review(const Structure& structure, const Findings& findings, double unstable,
                const std::function<bool()>& definite, const Comm& comm);

 private:
  /// The lowest ancestor of k to which a column goes that has been delayed so often before.
  Index least_target(const Structure& structure, Index k, int relapses) const;

  std::vector<std::uint8_t> times_delayed_;  ///< By the user's index.
  int reviews_ = 0;
};

}  // namespace starinv
