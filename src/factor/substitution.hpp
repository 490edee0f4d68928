#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Solves with the factor: x holds right-hand sides in the numbering of this rank's share, and then
/// the solutions. Only the rows of the rank's own pivots count, and the others become zero. `op` is
/// none, or adjoint for solves with Aᴴ. Collective.
template <class T>
void substitute(const FactorState<T>& state, Dense<T> x, Op op = Op::none);

/// Only the second half of that, with the transposed triangle of one side.
template <class T>
void substitute_backward(const FactorState<T>& state, Dense<T> x, int side);

/// The right-hand sides to take at once. More of them keep more threads busy.
inline Index batch_columns(int threads) { return std::clamp(16 * threads, 32, 128); }

/// Raises each of the sizes to that of a row's entry.
template <class T>
void keep_largest(const T* __restrict row, std::span<double> sizes) {
  for (std::size_t c = 0; c < sizes.size(); ++c) {
    const double size = magnitude(row[c]);
    sizes[c] = sizes[c] < size ? size : sizes[c];  // Vectorises, as std::max would not.
  }
}

/// Calls visit(i, j, value) for this rank's entries from `begin` to `end`, of the matrix as it was
/// factored: scaled, and with both triangles. i and j are lines.
template <class T, class Visit>
void for_each_scaled_entry(const Input<T>& input, Offset begin, Offset end, Visit visit) {
  for_each_entry(input.pattern(), begin, end, [&](Offset e, Index i, Index j) {
    const T value = input.values[e] * input.scaling.rows[i] * input.scaling.columns()[j];
    visit(i, j, value);
    if (i != j && !input.general()) visit(j, i, conjugate_if(input.hermitian(), value));
  });
}

}  // namespace starinv
