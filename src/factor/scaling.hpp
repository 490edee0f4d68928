#pragma once

#include "state/blocks.hpp"

namespace starinv {

struct Balance {
  Scaling scaling;
  /// Magnitudes of the scaled diagonal, by line. Empty under Scaling::by_diagonal, where all are
  /// near 1.
  std::vector<double> diagonal{};
};

/// Many scalings balance a saddle-point matrix. Starting from the entries as given keeps a tiny
/// regularisation tiny; starting from the diagonal keeps a tiny (1,1) block from looking like zero.
/// `similar` starts from the entries, and a similarity follows.
enum class ScalingStart { entries, similar, diagonal };

/// A scaling under which every row and column has its largest entry near 1. It keeps a symmetric
/// or Hermitian matrix so. Collective. Fails if a row or a column is zero, or a Hermitian diagonal
/// is not real.
template <class T>
Balance balance(const Input<T>& input, const AnalysisState& analysis,
                ScalingStart start = ScalingStart::entries);

/// How many rows have a scaled diagonal below the limit. Collective.
template <class T>
Index weak_rows(const Input<T>& input, const Balance& balanced, double limit, const Comm& comm);

/// A border row, such as a sum-to-zero constraint, gathers the entries of all columns below it in
/// the tree, and its multipliers grow with their number. That harms nothing, but would look like
/// instability. So this scales such rows and columns down until their sums are like the others',
/// and marks the constraints and those with a diagonal below `weak`. It also says whether the rest
/// may be definite. Collective.
template <class T>
void find_borders(const Input<T>& input, const AnalysisState& analysis, Balance& balanced,
                  double weak);

}  // namespace starinv
