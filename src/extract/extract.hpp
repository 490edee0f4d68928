// Results from a finished inverse; see SelectedInverse. All are collective.
#pragma once

#include "factor/state.hpp"

namespace starinv {

template <class T>
std::vector<T> extract_diagonal(const FactorState<T>& state);

/// Z(i,j) for each position (i,j), or Z(j,i) if `transposed`.
template <class T>
void extract_entries(const FactorState<T>& state, const PatternView& positions, std::span<T> values,
                     bool transposed = false);

template <class T>
std::vector<T> extract_entries(const FactorState<T>& state, const PatternView& positions,
                               bool transposed = false) {
  std::vector<T> values = large_vector<T>(positions.rows.size());
  extract_entries(state, positions, std::span(values), transposed);
  return values;
}

template <class T>
Matrix<T> extract_factor_entries(const FactorState<T>& state);

template <class T>
T trace_with(const FactorState<T>& state, const MatrixView<T>& b);

template <class T>
std::vector<T> predictor_variances(const FactorState<T>& state, const RowsView<T>& b);

}  // namespace starinv
