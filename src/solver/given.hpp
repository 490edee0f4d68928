// Between the caller's matrices and the library's: the stated symmetry, and the border that hides a
// Request's constraints. All functions are collective.
#pragma once

#include "starinv/density.hpp"
#include "state/factor.hpp"

namespace starinv {

/// See Analysis.
std::shared_ptr<AnalysisState> analyze_request(const PatternView& pattern, Options options,
                                               const Request& request, const Comm& comm);

/// With the symmetry that the options state. A complex symmetric matrix whose values are real
/// becomes Hermitian, as which it has an inertia. The result may refer to `room`.
template <class T>
MatrixView<T> with_stated_symmetry(MatrixView<T> a, const Options& options, Matrix<T>& room,
                                   const Comm& comm);

/// H and S must be Hermitian whatever their marks, so here `general` has nothing to change. Local.
template <class T>
KPoint<T> with_stated_symmetry(KPoint<T> k_point, const Options& options) {
  if (!options.symmetry || *options.symmetry == Symmetry::general) return k_point;
  k_point.hamiltonian.symmetry = *options.symmetry;
  if (k_point.overlap) k_point.overlap->symmetry = *options.symmetry;
  return k_point;
}

/// A as it is factorized: with that symmetry, and with the border.
template <class T>
MatrixView<T> taken_matrix(const AnalysisState& analysis, const MatrixView<T>& a, Matrix<T>& room);

/// The same positions, in a matrix with the border. Local.
PatternView taken_positions(const AnalysisState& analysis, PatternView positions,
                            std::string_view name);

/// Any other matrix, with an empty border. The stated symmetry covers it if it holds one
/// triangle. The result may refer to `room`.
template <class T>
MatrixView<T> taken_operand(const AnalysisState& analysis, MatrixView<T> b, std::string_view name,
                            Matrix<T>& room);

/// The rows of a vector that this rank's caller sees. Local.
template <class T>
Index visible_rows(const Blocks<T>& state) {
  const bool last = state.comm().rank() == state.comm().size() - 1;
  return state.input->pattern().columns() - (last ? state.analysis->border.size : 0);
}

/// Column-major vectors, cut to another height or filled up with zeros. Local.
template <class T>
std::vector<T> with_height(std::span<const T> vectors, Offset columns, Offset height) {
  std::vector<T> result = large_vector<T>(columns * height);
  const Offset old = columns == 0 ? 0 : std::ssize(vectors) / columns;
  for (Offset c = 0; c < columns; ++c)
    std::copy_n(vectors.data() + c * old, std::min(old, height), result.data() + c * height);
  return result;
}

/// The same, for a result that the caller is to see. Local.
template <class T, class U>
std::vector<U> without_border(const Blocks<T>& state, std::vector<U> vectors, Index columns = 1) {
  const Offset height = visible_rows(state);
  if (std::ssize(vectors) == height * columns) return vectors;
  return with_height<U>(vectors, columns, height);
}

}  // namespace starinv
