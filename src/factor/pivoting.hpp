// Which columns must move up the tree, for Bunch-Kaufman inside the pivot blocks to be enough.
#pragma once

#include <cstdint>
#include <functional>

#include "analysis/delay.hpp"
#include "factor/scaling.hpp"

namespace starinv {

/// Before the first attempt: gives each row whose scaled diagonal is below `weak` a partner to
/// which it is strongly tied, and sees that it is not eliminated before that one. Collective.
template <class T>
std::vector<Delay> pair_weak_rows(const MatrixView<T>& lower, const SymmetricScaling& scaling,
                                  double weak, const Structure& structure, const Comm& comm);

/// After an attempt: turns the verdicts on its columns into delays.
class DelayPolicy {
 public:
  /// Collective; `verdicts` are this rank's. Returns none if the factor is good, and fails if the
  /// matrix is singular. definite() is collective, and says whether all pivots have one sign.
  std::vector<Delay> review(const Structure& structure, std::span<const std::uint8_t> verdicts,
                            const std::function<bool()>& definite, const Comm& comm);

 private:
  std::vector<std::uint8_t> times_delayed_;  ///< By the user's index.
};

}  // namespace starinv
