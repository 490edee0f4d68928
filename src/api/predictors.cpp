#include "starinv/predictors.hpp"

#include <numeric>

#include "api/call.hpp"
#include "extract/verdict.hpp"
#include "factor/solve.hpp"
#include "solver/checked_inverse.hpp"
#include "sparse/entries.hpp"
#include "sparse/predictors.hpp"

namespace starinv {
namespace {

constexpr Index rows_at_once = 32;

/// All ranks' rows, in rank order. As a matrix's columns, they are those of Bᵀ.
template <class T>
Matrix<T> all_rows(const RowsView<T>& b, const Comm& comm) {
  std::vector<Offset> widths;
  for (std::size_t row = 1; row < b.row_starts.size(); ++row)
    widths.push_back(b.row_starts[row] - b.row_starts[row - 1]);
  const auto on_all = [&]<class Item>(std::span<const Item> own) {
    std::vector<Item> all = comm.gather(own);
    comm.broadcast(all);
    return all;
  };
  Matrix<T> rows{{.rows = on_all(b.columns)}, on_all(b.values)};
  std::vector<Offset>& starts = rows.pattern.column_starts;
  for (const Offset width : on_all(std::span<const Offset>(widths)))
    starts.push_back(starts.back() + width);
  return rows;
}

/// This rank's terms of bᵀ inv(A) b, for the rows from `first` on.
template <class T>
void add_terms(const FactorState<T>& state, const Matrix<T>& rows, Index first,
               std::span<T> variances) {
  const Index first_row = state.input->ranges[state.comm().rank()];
  const Offset height = state.input->pattern().columns();
  const std::vector<Offset>& starts = rows.pattern.column_starts;
  const auto for_each_own_entry = [&](auto visit) {
    for_each_entry(rows.pattern, starts[first], starts[first + variances.size()],
                   [&](Offset k, Index column, Index row) {
                     const Offset i = column - first_row;
                     if (i >= 0 && i < height) visit(row - first, i, rows.values[k]);
                   });
  };
  std::vector<T> b = large_vector<T>(height * variances.size());
  for_each_own_entry([&](Index side, Offset i, T value) { b[side * height + i] += value; });
  const std::vector<T> x = solve<T>(state, b, count(variances));
  for_each_own_entry(
      [&](Index side, Offset i, T value) { variances[side] += value * x[side * height + i]; });
}

}  // namespace

template <class T>
std::vector<T> solved_variances(const Factorization<T>& factor, const RowsView<T>& b) {
  const FactorState<T>& state = *detail::Access::state(factor);
  const Comm& comm = state.comm();
  return public_call(comm, [&] {
    require_factor(state);
    validate(b, state.input->n());
    const Interruptible interruptible =
        repeating_progress(state.analysis->options(), comm, "solving");
    const Matrix<T> rows = all_rows(b, comm);
    std::vector<T> all(rows.pattern.columns());
    const auto show = state.analysis->progress("solving", 1.0 * count(all) * comm.size());
    for (Index first = 0; first < count(all); first += rows_at_once) {
      if (show) show(first);
      add_terms(state, rows, first,
                std::span(all).subspan(first, std::min(rows_at_once, count(all) - first)));
    }
    comm.reduce(Comm::Op::sum, std::span(all));
    judge_solves(state);

    const Index own = std::max(0, count(b.row_starts) - 1);
    const std::vector<Index> counts = comm.all_gather(own);
    const auto begin = all.begin() + std::reduce(counts.begin(), counts.begin() + comm.rank());
    return std::vector<T>(begin, begin + own);
  });
}

STARINV_INSTANTIATE(solved_variances);

}  // namespace starinv
