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

/// Fails if a row or column of one has failed its check.
template <class T>
std::vector<T> read_checked(const InverseState<T>& state, KnownPattern& positions);

/// Also fails unless they were analysed.
template <class T>
void extract_entries(const InverseState<T>& state, const PatternView& positions,
                     std::span<T> values);

template <class T>
Matrix<T> extract_factor_entries(const InverseState<T>& state);

/// Without the rows of constraints.
template <class T>
T extract_trace(const InverseState<T>& state);

/// For a B with both triangles.
template <class T, class U>
U trace_with(const InverseState<T>& state, const MatrixView<U>& b);

/// diag(B Z Bᵀ). `pairs` are the rows' positions of Z, and `known` is their kept copy.
template <class T, class U>
std::vector<U> quadratic_forms(const InverseState<T>& state, const RowsView<U>& b,
                               const PatternView& pairs, KnownPattern& known);

template <class T>
InversionRecord record_of(const InverseState<T>& state);

}  // namespace starinv
