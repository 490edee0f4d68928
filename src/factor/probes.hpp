// The inversion's recurrences magnify their own rounding errors, in a way that no row's check
// sees. Solves do not, so a few entries from solves show how large that error is.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// The user's few rows in which errors are magnified most, on all ranks. Collective.
template <class T>
std::vector<Index> most_magnified_rows(const FactorState<T>& factor);

/// Diagonal entries of the inverse of the matrix as it was factored. The methods are collective.
template <class T>
class Probes {
 public:
  /// Takes those where errors are magnified most. It takes none if the matrix is definite, if it
  /// has no condition estimate, or if the solves would show in the time.
  explicit Probes(const FactorState<T>& factor);

  /// The largest difference, relative to the largest entry that the solves found.
  double error_of(const Blocks<T>& inverse) const;

  /// Marks the supernodes of this rank's probes.
  void mark(const Structure& structure, std::span<char> supernodes) const {
    for (const auto& probe : own_) supernodes[structure.supernode_of[probe.first]] = 1;
  }

 private:
  std::vector<std::pair<Index, T>> own_;  ///< The columns that this rank stores, and their entries.
  double largest_ = 0;
};

}  // namespace starinv
