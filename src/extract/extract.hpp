// Results from a finished inverse; see SelectedInverse. All are collective.
#pragma once

#include "state/inverse.hpp"

namespace starinv {

template <class T>
std::vector<T> extract_diagonal(const InverseState<T>& state);

/// Whether a position (i,j) asks for Z(i,j) or for Z(j,i).
enum class Facing { direct, transposed };

/// For positions that are known to be in the factor, whatever their check has said.
template <class T>
void read_all(const InverseState<T>& state, KnownPattern& positions, Facing facing,
              std::span<T> values);

template <class T>
void extract_entries(const InverseState<T>& state, const PatternView& positions,
                     std::span<T> values, Facing facing = Facing::direct);

template <class T>
std::vector<T> extract_entries(const InverseState<T>& state, const PatternView& positions,
                               Facing facing = Facing::direct) {
  std::vector<T> values = large_vector<T>(positions.rows.size());
  extract_entries(state, positions, std::span(values), facing);
  return values;
}

template <class T>
Matrix<T> extract_factor_entries(const InverseState<T>& state);

template <class T>
T trace_with(const InverseState<T>& state, const MatrixView<T>& b);

template <class T>
std::vector<T> predictor_variances(const InverseState<T>& state, const RowsView<T>& b);

}  // namespace starinv
