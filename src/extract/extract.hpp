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
/// From the diagonal in this rank's columns, without that of the Lagrange multipliers.
template <class T>
T trace_of(const Blocks<T>& state, std::span<const T> diagonal);
template <class T>
T extract_trace(const InverseState<T>& state);

/// Sums over entries of the inverse.
template <class U>
struct Summed {
  std::vector<U> values;
  std::vector<double> sizes;  ///< Of all the terms of each.
};

/// For each own column j of a B with both triangles, the sum over i of Z(i,j) B(i,j).
template <class T, class U>
Summed<U> column_products(const InverseState<T>& state, const MatrixView<U>& b);

/// diag(B Z Bᴴ). `pairs` are the rows' positions of Z, and `known` is their kept copy.
template <class T, class U>
Summed<U> quadratic_forms(const InverseState<T>& state, const RowsView<U>& b,
                          const PatternView& pairs, KnownPattern& known);

template <class T>
InversionRecord record_of(const InverseState<T>& state, std::optional<Complex> trace = {});

}  // namespace starinv
