#pragma once

#include "extract/extract.hpp"

namespace starinv {

template <class T>
Addressing addressing_of(const InverseState<T>& state, Facing facing) {
  if (!state.input->general()) return Addressing::reflected;
  return facing == Facing::transposed ? Addressing::inverse_transposed : Addressing::inverse;
}

/// Collective. Returns walk(begin, end, visit), like EntryMap::reader(), but visit(entry, value)
/// gets an entry of inv(A). The map has the addressing above.
template <class T>
auto inverse_reader(const InverseState<T>& state, const PatternView& positions, const EntryMap& map,
                    Facing facing) {
  const bool transposed = facing == Facing::transposed;
  const Scaling& scaling = state.input->scaling;
  const double* by_row = transposed ? scaling.rows.data() : scaling.columns().data();
  const double* by_column = transposed ? scaling.columns().data() : scaling.rows.data();
  return [walk = map.reader<T>(positions, state.storage.data()), by_row, by_column, transposed,
          hermitian = state.input->hermitian()](Offset begin, Offset end, auto visit) {
    walk(begin, end, [=](const MappedEntry& entry, T stored) {
      visit(entry, conjugate_if(hermitian && entry.reflected != transposed, stored) *
                       by_row[entry.row] * by_column[entry.column]);
    });
  };
}

}  // namespace starinv
