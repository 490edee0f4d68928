#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Solves with the factor: x holds right-hand sides in the factor's numbering, the same on all
/// ranks, and then the solutions. `op` is none, or adjoint for solves with Aᴴ. Collective.
template <class T>
void substitute(const FactorState<T>& state, Dense<T> x, Op op = Op::none);

/// Calls visit(i, j, value) for this rank's entries of the matrix as it was factored: scaled, in
/// the factor's numbering, and with both triangles.
template <class T, class Visit>
void for_each_scaled_entry(const FactorState<T>& state, Visit visit) {
  const Input<T>& input = *state.input;
  const auto rows = state.plan->row_positions();
  const auto columns = state.plan->column_positions();
  for_each_entry(input.pattern(), [&](Offset e, Index i, Index j) {
    const T value = input.values[e] * input.scaling.rows[i] * input.scaling.columns()[j];
    visit(rows[i], columns[j], value);
    if (i != j && !input.general())
      visit(rows[j], columns[i], conjugate_if(input.hermitian(), value));
  });
}

}  // namespace starinv
