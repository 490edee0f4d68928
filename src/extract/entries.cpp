#include "base/fail.hpp"
#include "extract/extract.hpp"
#include "extract/inverse_reader.hpp"
#include "extract/verdict.hpp"
#include "layout/locator.hpp"
#include "sparse/diagonal.hpp"

namespace starinv {
namespace {

template <class T>
void read_all(const InverseState<T>& state, const PatternView& positions, const EntryMap& map,
              Facing facing, std::span<T> values) {
  const auto walk = inverse_reader(state, positions, map, facing);
  parallel_for(state.analysis->threads(), entries_of(positions), entries_per_piece,
               [&](Offset begin, Offset end) {
                 walk(begin, end, [to = values.data()](const MappedEntry& entry, T z) {
                   to[entry.number] = z;
                 });
               });
}

/// Where one rank has it all in its pivot blocks, it takes no map.
template <class T>
std::vector<T> diagonal_of_pivots(const InverseState<T>& state) {
  const Structure& structure = state.plan->structure();
  const Scaling& scaling = state.input->scaling;
  std::vector<T> values = large_vector<T>(structure.n());
  const int threads = state.analysis->threads();
  parallel_for(threads, structure.supernodes(), 2048, [&](Offset begin, Offset end) {
    for (auto k = static_cast<Index>(begin); k < end; ++k) {
      const Index w = structure.width(k);
      const Dense<T> block{&state.storage[pivot_location(state.layout(), k, 0).offset], w, w};
      for (Index j = 0; j < w; ++j) values[structure.order[structure.first[k] + j]] = block[j][j];
    }
  });
  const std::span<const double> columns = scaling.columns();
  for (Index i = 0; i < structure.n(); ++i) values[i] = values[i] * columns[i] * scaling.rows[i];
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
        column_of_(structure_.n()) {
    for (Index j = 0; j < structure_.n(); ++j) column_of_[state.plan->row_positions()[j]] = j;
    reserve_large(entries_, state.storage.size());
    for (Index k = 0; k < structure_.supernodes(); ++k) add_supernode(k);
  }

  std::vector<Entry<T>> take() { return std::move(entries_); }

 private:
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
    const T value = stored * input_.scaling.columns()[row] * input_.scaling.rows[column];
    if (input_.general() || row >= column) {
      entries_.push_back({row, column, value});
    } else {
      entries_.push_back({column, row, conjugate_if(input_.hermitian(), value)});
    }
  }

  const InverseState<T>& state_;
  const Input<T>& input_;
  const Structure& structure_;
  std::vector<Index> column_of_;  ///< The user's column of Z for each of the factor's.
  std::vector<Entry<T>> entries_;
};

}  // namespace

template <class T>
std::vector<T> extract_diagonal(const InverseState<T>& state) {
  require_good_rows(state);
  if (state.comm().size() == 1 && state.plan->matched_rows.empty())
    return diagonal_of_pivots(state);
  const Pattern diagonal = diagonal_pattern(state.input->pattern());
  const EntryMap map(*state.plan, diagonal, addressing_of(state, Facing::direct), state.comm(),
                     state.analysis->threads());
  std::vector<T> values = large_vector<T>(diagonal.columns());
  read_all(state, diagonal, map, Facing::direct, std::span(values));
  return values;
}

template <class T>
void extract_entries(const InverseState<T>& state, const PatternView& positions,
                     std::span<T> values, Facing facing) {
  if (values.size() != positions.rows.size()) {
    fail(ErrorKind::input, "{} positions were given, but room for {} values", positions.rows.size(),
         values.size());
  }
  const auto known = state.analysis->patterns.admit(positions, "the pattern of entries");
  require_good_rows(state, positions);
  read_all(state, positions, known->map(state.plan, addressing_of(state, facing)), facing, values);
}

template <class T>
Matrix<T> extract_factor_entries(const InverseState<T>& state) {
  require_good_rows(state);
  return assemble(StoredEntries<T>(state).take(), state.input->ranges, state.input->symmetry,
                  state.comm());
}

template std::vector<double> extract_diagonal(const InverseState<double>&);
template std::vector<Complex> extract_diagonal(const InverseState<Complex>&);
template void extract_entries(const InverseState<double>&, const PatternView&, std::span<double>,
                              Facing);
template void extract_entries(const InverseState<Complex>&, const PatternView&, std::span<Complex>,
                              Facing);
template Matrix<double> extract_factor_entries(const InverseState<double>&);
template Matrix<Complex> extract_factor_entries(const InverseState<Complex>&);

}  // namespace starinv
