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
auto inverse_reader(const InverseState<T>& state, const KnownPattern& positions,
                    const EntryMap& map, Facing facing) {
  const Input<T>& input = *state.input;
  const auto on_lines = [&](std::span<const double> factors) {
    return std::make_shared<Fetched<double>>(
        &positions == input.known.get()
            ? Fetched<double>(factors)
            : positions.lines().fetch(input.own(factors), input.ranges));
  };
  const auto rows = on_lines(input.scaling.rows);
  const auto columns = input.general() ? on_lines(input.scaling.columns()) : rows;
  return
      [walk = map.reader<T>(positions.pattern(), state.analysis->threads(), state.storage.data()),
       rows, columns, transposed = facing == Facing::transposed,
       hermitian = input.hermitian()](Offset begin, Offset end, auto visit) {
        const double* by_row = (transposed ? rows : columns)->data();
        const double* by_column = (transposed ? columns : rows)->data();
        walk(begin, end,
             [visit, by_row, by_column, transposed, hermitian](const MappedEntry& entry, T stored) {
               visit(entry, conjugate_if(hermitian && entry.reflected != transposed, stored) *
                                by_row[entry.row] * by_column[entry.column]);
             });
      };
}

}  // namespace starinv
