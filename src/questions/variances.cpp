// The variances of predictors.
#include <numeric>

#include "extract/verdict.hpp"
#include "factor/solve.hpp"
#include "questions/answer.hpp"
#include "questions/questions.hpp"
#include "solver/predictor_width.hpp"
#include "sparse/predictors.hpp"

namespace starinv {
namespace {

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
template <class T, class U>
void add_terms(const FactorState<T>& state, const Matrix<U>& rows, Index first,
               std::span<U> variances) {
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
  std::vector<U> b = large_vector<U>(height * variances.size());
  for_each_own_entry([&](Index side, Offset i, U value) { b[side * height + i] += value; });
  const std::vector<U> x = solve<T, U>(state, b, count(variances));
  for_each_own_entry(
      [&](Index side, Offset i, U value) { variances[side] += value * x[side * height + i]; });
}

template <class T, class U>
struct VariancesQuestion {
  using Scalar = U;

  RowsView<U> b;
  const Blocks<T>& of;
  std::shared_ptr<const Matrix<U>> storage{};  ///< Of a part.
  mutable std::optional<Pattern> pairs{};      ///< Never made for wide rows.

  PatternView positions() const {
    const Keep keep = of.input->general() ? Keep::all : Keep::lower;
    return pairs ? *pairs : pairs.emplace(pairs_of(of.input->n(), lists_of(b), keep));
  }

  /// holds(row) for each row.
  template <class Holds>
  std::vector<char> marks(Holds holds) const {
    std::vector<char> all(size_of(lists_of(b)));
    for (Index row = 0; row < count(all); ++row) all[row] = holds(list_at(lists_of(b), row));
    return all;
  }

  std::vector<char> held_items(std::span<const char> held) const {
    const PatternView at = positions();
    return marks([&](std::span<const Index> row) {
      return std::ranges::all_of(row, [&](Index j) {
        return std::ranges::all_of(row, [&](Index i) {
          return (i < j && !of.input->general()) || held[place_of(at, i, j)] != 0;
        });
      });
    });
  }

  VariancesQuestion part(std::span<const char> row_marks, char mark) const {
    auto some = std::make_shared<Matrix<U>>(
        some_rows(b, [&](Index row) { return row_marks[row] == mark; }));
    return {rows_of(*some), of, some};
  }

  double sides() const { return of.comm().sum(size_of(lists_of(b))); }
  std::vector<U> solved(const FactorState<T>& factor) const {
    return variances_by_solves(factor, b);
  }
  std::vector<U> read(const InverseState<T>& inverse, KnownPattern& known) const {
    return quadratic_forms(inverse, b, positions(), known);
  }

  /// Solves answer the rows above a width, and narrow(question) the others.
  template <class Narrow>
  std::vector<U> by_width(const FactorState<T>& factor, Offset width, Narrow narrow) const {
    const std::vector<char> is_narrow =
        marks([&](std::span<const Index> row) { return std::ssize(row) <= width; });
    if (!of.comm().any(std::ranges::count(is_narrow, 0) > 0)) return narrow(*this);
    return in_two_parts(
        *this, is_narrow, [&](const VariancesQuestion& wide) { return wide.solved(factor); },
        narrow);
  }
};

}  // namespace

template <class T, class U>
std::vector<U> variances_by_solves(const FactorState<T>& factor, const RowsView<U>& b) {
  const Comm& comm = factor.comm();
  const Matrix<U> rows = all_rows(b, comm);
  std::vector<U> all(rows.pattern.columns());
  const auto show = factor.analysis->progress("solving", 1.0 * count(all) * comm.size());
  for (Index first = 0; first < count(all); first += cost::solve_batch) {
    if (show) show(first);
    add_terms(factor, rows, first,
              std::span(all).subspan(first, std::min(cost::solve_batch, count(all) - first)));
  }
  comm.reduce(Comm::Op::sum, std::span(all));
  if (!all.empty()) judge_solves(factor);
  const Index own = size_of(lists_of(b));
  const std::vector<Index> counts = comm.all_gather(own);
  const auto begin = all.begin() + std::reduce(counts.begin(), counts.begin() + comm.rank());
  return {begin, begin + own};
}

template <class T, class U>
std::vector<U> answer_variances(const SharedFactor<T>& factor, const RowsView<U>& b,
                                KeepFactor keep) {
  const AnnouncedPredictors& announced = factor->analysis->predictors;
  Offset width = announced.width;
  if (!announced.left_out) {
    const double solve = cost_of_solves(*factor, cost::solve_batch) / cost::solve_batch;
    width = std::max(width, cheapest_width({factor->input->n()}, lists_of(b), solve));
  }
  return VariancesQuestion<T, U>{b, *factor}.by_width(
      *factor, width, [&](const auto& narrow) { return answer(factor, narrow, keep); });
}

template <class T, class U>
std::vector<U> announced_variances(const InverseState<T>& inverse, const RowsView<U>& b) {
  AnalysisState& analysis = *inverse.analysis;
  const auto read = [&](const VariancesQuestion<T, U>& rows) {
    return rows.read(inverse, *analysis.patterns.admit(rows.positions(), "the predictor matrix"));
  };
  const VariancesQuestion<T, U> all{b, inverse};
  return inverse.factor ? all.by_width(*inverse.factor, analysis.predictors.width, read)
                        : read(all);
}

STARINV_INSTANTIATE_MIXED(variances_by_solves);
STARINV_INSTANTIATE_MIXED(answer_variances);
STARINV_INSTANTIATE_MIXED(announced_variances);

}  // namespace starinv
