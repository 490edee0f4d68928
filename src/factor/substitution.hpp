#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Solves with the factor: x holds right-hand sides in the numbering of this rank's share, and then
/// the solutions. Only the rows of the rank's own pivots count, and the others become zero. It
/// solves with op(A); a Hermitian A takes no transpose. `sizes` are the column_sizes() of x, if
/// they are known. Collective.
template <class T>
void substitute(const FactorState<T>& state, Dense<T> x, Op op = Op::none,
                const std::vector<double>& sizes = {});

/// Only the second half of that, with the transposed triangle of one side.
template <class T>
void substitute_backward(const FactorState<T>& state, Dense<T> x, int side);

/// The right-hand sides to take at once. More of them keep more threads busy.
inline Index batch_columns(int threads) { return std::clamp(16 * threads, 32, 128); }

/// The maximum norm of each column over all ranks; infinite if any entry is not finite. Collective.
template <class T>
std::vector<double> column_sizes(Dense<T> x, int threads, const Comm& comm);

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
