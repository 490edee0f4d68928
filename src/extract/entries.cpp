#include "base/fail.hpp"
#include "extract/check.hpp"
#include "extract/extract.hpp"
#include "extract/inverse_reader.hpp"
#include "layout/locator.hpp"
#include "sparse/diagonal.hpp"

namespace starinv {
namespace {

/// Unless rows were matched, the diagonal lies in the pivot blocks, and takes no map.
template <class T>
std::vector<T> diagonal_of_pivots(const InverseState<T>& state) {
  const Structure& structure = state.plan->structure();
  const Input<T>& input = *state.input;
  const bool alone = state.comm().size() == 1;
  std::vector<T> values = large_vector<T>(input.pattern().columns());
  const Array<T> by_pivot(alone ? 0 : structure.n());
  const int threads = state.analysis->threads();
  parallel_for(threads, structure.supernodes(), supernodes_per_piece,
               [&](Offset begin, Offset end) {
                 for (auto k = static_cast<Index>(begin); k < end; ++k) {
                   if (!alone && state.layout().pivot_owner(k) != state.comm().rank()) continue;
                   const Dense<T> block = state.pivot(k).block();
                   for (Index j = 0, at = structure.first[k]; j < block.rows; ++j, ++at)
                     (alone ? values[structure.order[at]] : by_pivot[at]) = block[j][j];
                 }
               });
  if (!alone) {
    state.route_of_pivots(Order::columns).deliver(by_pivot.data(), values.data(), [](T, T found) {
      return found;
    });
  }
  const std::span<const double> columns = input.own(input.scaling.columns());
  const std::span<const double> rows = input.template own<double>(input.scaling.rows);
  for (Index i = 0; i < count(values); ++i) values[i] = values[i] * columns[i] * rows[i];
  return values;
}

/// Lists a rank's stored entries in the user's numbering.
template <class T>
class StoredEntries {
 public:
  explicit StoredEntries(const InverseState<T>& state)
      : state_(state),
        input_(*state.input),
        structure_(state.plan->structure()),
        column_of_(state.plan->row_order()),
        row_factors_(factors_in(structure_.order, input_.scaling.columns())),
        column_factors_(factors_in(column_of_, input_.scaling.rows)) {
    reserve_large(entries_, state.storage.size());
    for (Index k = 0; k < structure_.supernodes(); ++k) add_supernode(k);
  }

  std::vector<Entry<T>> take() { return std::move(entries_); }

 private:
  std::vector<double> factors_in(std::span<const Index> order,
                                 std::span<const double> factors) const {
    std::vector<double> ordered = large_vector<double>(order.size());
    Route(order, input_.ranges, state_.comm()).fetch(input_.own(factors).data(), ordered.data());
    return ordered;
  }

  void add_supernode(Index k) {
    const int rank = state_.comm().rank();
    const Index first = structure_.first[k];
    const Index w = structure_.width(k);
    if (const Location pivot = pivot_location(state_.layout(), k, 0); pivot.rank == rank) {
      const Dense<T> block{&state_.storage[pivot.offset], w, w};
      for (Index i = 0; i < w; ++i) {
        for (Index j = 0; j < (input_.general() ? w : i + 1); ++j)
          add(first + i, first + j, block[i][j]);
      }
    }
    for (int side = 0; side < input_.sides(); ++side) {
      for_each_panel(state_.layout(), k, side, rank,
                     [&](std::span<const Index> rows, Offset offset) {
                       for (const Index i : rows) {
                         for (Index j = first; j < first + w; ++j)
                           add(side == 0 ? i : j, side == 0 ? j : i, state_.storage[offset++]);
                       }
                     });
    }
  }

  void add(Index i, Index j, T stored) {
    const Index row = structure_.order[i];
    const Index column = column_of_[j];
    if (std::max(row, column) >= state_.analysis->order()) return;
    const T value = stored * row_factors_[i] * column_factors_[j];
    if (input_.general() || row >= column) {
      entries_.push_back({row, column, value});
    } else {
      entries_.push_back({column, row, conjugate_if(input_.hermitian(), value)});
    }
  }

  const InverseState<T>& state_;
  const Input<T>& input_;
  const Structure& structure_;
  std::span<const Index> column_of_;  ///< The user's column of Z for each of the factor's.
  std::vector<double> row_factors_;
  std::vector<double> column_factors_;
  std::vector<Entry<T>> entries_;
};

}  // namespace

template <class T>
void read_all(const InverseState<T>& state, KnownPattern& positions, Facing facing,
              std::span<T> values) {
  const EntryMap& map = positions.map(state.plan, addressing_of(state, facing));
  const auto walk = inverse_reader(state, positions, map, facing);
  parallel_for(state.analysis->threads(), entries_of(positions.pattern()), entries_per_piece,
               [&](Offset begin, Offset end) {
                 walk(begin, end, [to = values.data()](const MappedEntry& entry, T z) {
                   to[entry.number] = z;
                 });
               });
}

template <class T>
std::vector<T> extract_diagonal(const InverseState<T>& state) {
  require_good_rows(state);
  if (!state.plan->matched()) return diagonal_of_pivots(state);
  const Input<T>& input = *state.input;
  const PatternView own{
      input.n(), input.ranges[state.comm().rank()], input.pattern().column_starts, {}};
  KnownPattern diagonal(diagonal_pattern(own), state.comm(), state.analysis->threads());
  std::vector<T> values = large_vector<T>(own.columns());
  read_all(state, diagonal, Facing::direct, std::span(values));
  return values;
}

template <class T>
void extract_entries(const InverseState<T>& state, const PatternView& positions,
                     std::span<T> values) {
  if (values.size() != positions.rows.size()) {
    fail(ErrorKind::input, "{} positions were given, but room for {} values", positions.rows.size(),
         values.size());
  }
  const auto known = state.analysis->patterns.admit(positions, "the pattern of entries");
  require_good_rows(state, known.get());
  read_all(state, *known, Facing::direct, values);
}

template <class T>
std::vector<T> read_checked(const InverseState<T>& state, KnownPattern& positions) {
  require_good_rows(state, &positions);
  std::vector<T> values = large_vector<T>(positions.pattern().rows.size());
  read_all(state, positions, Facing::direct, std::span(values));
  return values;
}

template <class T>
Matrix<T> extract_factor_entries(const InverseState<T>& state) {
  require_good_rows(state);
  ColumnRanges ranges = state.input->ranges;
  ranges.back() = state.analysis->order();
  return assemble(StoredEntries<T>(state).take(), ranges, state.input->symmetry, state.comm());
}

STARINV_INSTANTIATE(read_all);
STARINV_INSTANTIATE(extract_diagonal);
STARINV_INSTANTIATE(extract_entries);
STARINV_INSTANTIATE(read_checked);
STARINV_INSTANTIATE(extract_factor_entries);

}  // namespace starinv
