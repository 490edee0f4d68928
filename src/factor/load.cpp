#include "factor/load.hpp"

namespace starinv {
namespace {

/// Of a general matrix, a map puts whole pivot blocks on side 0.
template <class T>
void share_pivot_blocks(const FactorState<T>& state) {
  const Layout& layout = state.layout();
  const Structure& structure = layout.structure();
  const Offset piece = std::max(1, structure.supernodes() / 64);
  parallel_for(structure.n() < rows_per_piece / 8 ? 1 : state.analysis->threads(),
               structure.supernodes(), piece, [&](Offset begin, Offset end) {
                 for (auto k = static_cast<Index>(begin); k < end; ++k) {
                   if (structure.width(k) == 1 || layout.pivot_owner(k) != state.comm().rank())
                     continue;
                   copy(state.pivot(k, 0).block(), Op::transpose, state.pivot(k, 1).block());
                 }
               });
}

}  // namespace

template <class T>
void load(FactorState<T>& state) {
  const Confinement first_touch = confined_for(state);
  state.allocate_zeroed();
  const Input<T>& input = *state.input;
  const EntryMap& map =
      input.known->map(state.plan, input.general() ? Addressing::matrix : Addressing::reflected);
  map.write(input.pattern(), state.analysis->threads(), state.storage.data(),
            [values = input.values.data(), rows = input.scaling.rows.data(),
             columns = input.scaling.columns().data(),
             hermitian = input.hermitian()](const MappedEntry& entry) {
              return conjugate_if(hermitian && entry.reflected, values[entry.number]) *
                     rows[entry.row] * columns[entry.column];
            });
  if (input.general()) share_pivot_blocks(state);
}

STARINV_INSTANTIATE(load);

}  // namespace starinv
