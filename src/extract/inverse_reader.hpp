#pragma once

#include "extract/extract.hpp"

namespace starinv {

template <class T>
Addressing addressing_of(const InverseState<T>& state, Facing facing) {
  if (!state.input->general()) return Addressing::reflected;
  return facing == Facing::transposed ? Addressing::inverse_transposed : Addressing::inverse;
}

/// Collective. Returns a function of (entry, i, j) that gives the entry of inv(A), for the
/// positions of a map with the addressing above.
template <class T>
auto inverse_reader(const InverseState<T>& state, const EntryMap& map, Facing facing) {
  const bool transposed = facing == Facing::transposed;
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
