#pragma once

#include "factor/state.hpp"

namespace starinv {

/// How positions address Z(i,j), or Z(j,i) if `transposed`.
template <class T>
Addressing addressing_of(const FactorState<T>& state, bool transposed) {
  if (!state.input->general()) return Addressing::reflected;
  return transposed ? Addressing::inverse_transposed : Addressing::inverse;
}

/// Collective. Returns a function of (entry, i, j) that gives inv(A)(i,j), or inv(A)(j,i) if
/// `transposed`, for the positions of a map with the addressing above.
template <class T>
auto inverse_reader(const FactorState<T>& state, const EntryMap& map, bool transposed) {
  const Scaling& scaling = state.input->scaling;
  const double* by_row = transposed ? scaling.rows.data() : scaling.columns().data();
  const double* by_column = transposed ? scaling.columns().data() : scaling.rows.data();
  return [stored =
              map.read([storage = state.storage.data()](Offset offset) { return storage[offset]; }),
          &map, by_row, by_column, transposed,
          hermitian = state.input->hermitian()](Offset e, Index i, Index j) {
    return conjugate_if(hermitian && map.reflected(e) != transposed, stored(e)) * by_row[i] *
           by_column[j];
  };
}

}  // namespace starinv
