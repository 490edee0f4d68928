#include "factor/load.hpp"

#include "factor/kept_branches.hpp"
#include "runtime/node/topology.hpp"

namespace starinv {
namespace {

/// Of a general matrix, a map puts whole pivot blocks on side 0.
template <class T>
void share_pivot_blocks(const FactorState<T>& state, std::span<const char> kept) {
  const Layout& layout = state.layout();
  const Structure& structure = layout.structure();
  const Offset piece = std::max(1, structure.supernodes() / 64);
  parallel_for(structure.n() < rows_per_piece / 8 ? 1 : state.analysis->threads(),
               structure.supernodes(), piece, [&](Offset begin, Offset end) {
                 for (auto k = static_cast<Index>(begin); k < end; ++k) {
                   if (structure.width(k) == 1 || layout.pivot_owner(k) != state.comm().rank())
                     continue;
                   if (kept.empty() || kept[k] == 0)
                     copy(state.pivot(k, 0).block(), Op::transpose, state.pivot(k, 1).block());
                 }
               });
}

/// weight(entry) is 1, or 0 for an entry that is left out.
template <Writing How, class T, class Weight>
void write_scaled(const FactorState<T>& state, std::span<const char> kept, Weight weight) {
  const Input<T>& input = *state.input;
  const EntryMap& map =
      input.known->map(state.plan, input.general() ? Addressing::matrix : Addressing::reflected);
  map.write<How>(input.pattern(), state.analysis->threads(), state.storage.data(),
                 [values = input.values.data(), rows = input.scaling.rows.data(),
                  columns = input.scaling.columns().data(), hermitian = input.hermitian(),
                  weight](const MappedEntry& entry) {
                   return conjugate_if(hermitian && entry.reflected, values[entry.number]) *
                          rows[entry.row] * columns[entry.column] * weight(entry);
                 });
  if (input.general()) share_pivot_blocks(state, kept);
}

}  // namespace

template <class T>
void load(FactorState<T>& state) {
  const Confinement first_touch(state.analysis->machine.settings.processors);
  state.allocate_zeroed();
  write_scaled<Writing::store>(state, {}, [](const MappedEntry&) { return 1.0; });
}

template <class T>
std::vector<char> reload(FactorState<T>& state, const Plan& old) {
  require_small_messages(state.layout(), scalars_of<T>);
  const KeptBranches branches(old, *state.plan, state.comm(), state.analysis->threads());
  if (!branches.worthwhile()) {
    load(state);
    return {};
  }
  const Confinement first_touch(state.analysis->machine.settings.processors);
  branches.relocate(state.storage, state.comm().rank(), state.input->sides(),
                    state.analysis->threads());
  // An entry lies in a kept branch if its row or its column does.
  const Input<T>& input = *state.input;
  const Structure& structure = state.plan->structure();
  std::vector<char> in_factor(structure.n());
  std::ranges::transform(structure.supernode_of, in_factor.begin(),
                         [kept = branches.kept().data()](Index k) { return kept[k]; });
  const auto on_lines = [&](std::span<const Index> order) {
    std::vector<char> marks(input.pattern().n);
    Route(order, input.ranges, state.comm(), state.analysis->threads())
        .deliver(in_factor.data(), marks.data() + input.pattern().first_column,
                 std::bit_or<char>());
    input.shared().refresh(marks.data());
    return marks;
  };
  const std::vector<char> columns = on_lines(state.plan->column_order());
  const std::vector<char> matched =
      state.plan->matched() ? on_lines(state.plan->row_order()) : columns;
  write_scaled<Writing::add>(
      state, branches.kept(),
      [rows = matched.data(), columns = columns.data()](const MappedEntry& entry) {
        return (rows[entry.row] | columns[entry.column]) != 0 ? 0.0 : 1.0;
      });
  return branches.kept();
}

STARINV_INSTANTIATE(load);
STARINV_INSTANTIATE(reload);

}  // namespace starinv
