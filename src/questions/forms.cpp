#include "questions/forms.hpp"

#include <numeric>

#include "base/extended.hpp"
#include "solver/mend.hpp"
#include "sparse/predictors.hpp"

namespace starinv {
namespace {

/// A form that is so far below its terms counts as zero, and is judged on their size.
constexpr double cancelled_share = epsilon / 16;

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

/// Sets the forms from `first` on. Returns whether an estimate clears them.
template <class T, class U>
bool solve_forms(const FactorState<T>& state, const BySide<Matrix<U>>& rows, Op op,
                 Precision precision, Index first, std::span<U> forms) {
  const Index first_row = state.input->ranges[state.comm().rank()];
  const Offset height = state.input->pattern().columns();
  const auto for_each_own_entry = [&](const Matrix<U>& of, auto visit) {
    const std::vector<Offset>& starts = of.pattern.column_starts;
    for_each_entry(of.pattern, starts[first], starts[first + forms.size()],
                   [&](Offset k, Index column, Index row) {
                     const Offset i = column - first_row;
                     if (i >= 0 && i < height) visit(row - first, i, of.values[k]);
                   });
  };
  std::vector<U> b = large_vector<U>(height * forms.size());
  for_each_own_entry(rows[1],
                     [&](Index side, Offset i, U value) { b[side * height + i] += value; });
  const std::vector<U> x = solve<T, U>(state, b, count(forms), op, precision);
  std::vector<Extended<U>> sums(forms.size());
  std::vector<double> terms(forms.size());
  for_each_own_entry(rows[0], [&](Index side, Offset i, U value) {
    for (std::size_t at = side * height + i; at < x.size(); at += b.size())
      sums[side].add_product(value, x[at]);
    terms[side] += magnitude(value) * magnitude(x[side * height + i]);
  });
  const Comm& comm = state.comm();
  sums = comm.gather<Extended<U>>(sums);
  for (std::size_t at = forms.size(); at < sums.size(); ++at)
    sums[at % forms.size()] = sums[at % forms.size()] + sums[at];
  sums.resize(forms.size());
  comm.broadcast(sums);
  std::ranges::transform(sums, forms.begin(), &Extended<U>::rounded);
  comm.reduce(Comm::Op::sum, std::span(terms));
  // The solves of a doubtful factor are exact. A variance of a definite matrix errs no more than a
  // solve does, however its terms cancel.
  const bool exact = is_doubtful(state) || (state.determinant.definite() && op == Op::none);
  const double doubt =
      std::max(10 * epsilon, exact ? 0 : doubt_of(state.statistics, state.determinant));
  const double limit = 10 * clear_below(state.analysis->options());
  return !comm.any(!std::ranges::equal(
      terms, forms, [&](double size, U form) { return doubt * size <= limit * magnitude(form); }));
}

/// Among those of all ranks.
Index first_own(Index own, const Comm& comm) {
  const std::vector<Index> counts = comm.all_gather(own);
  return std::reduce(counts.begin(), counts.begin() + comm.rank());
}

template <class U>
Matrix<U> listed_rows(const RowsView<U>& rows, std::span<const Index> listed) {
  Matrix<U> some;
  for (const Index row : listed) {
    for (Offset e = rows.row_starts[row]; e < rows.row_starts[row + 1]; ++e) {
      some.pattern.rows.push_back(rows.columns[e]);
      some.values.push_back(rows.values[e]);
    }
    some.pattern.column_starts.push_back(std::ssize(some.values));
  }
  return some;
}

}  // namespace

template <class T, class U>
std::vector<U> forms_by_solves(const FactorState<T>& factor, const Forms<U>& forms,
                               Precision precision) {
  const Comm& comm = factor.comm();
  const BySide<Matrix<U>> rows{all_rows(forms.left, comm), all_rows(forms.right, comm)};
  std::vector<U> all(rows[0].pattern.columns());
  const auto show = factor.analysis->progress("solving", 1.0 * count(all) * comm.size());
  for (Index first = 0; first < count(all); first += cost::solve_batch) {
    if (show && precision == Precision::as_needed) show(first);
    const auto some =
        std::span(all).subspan(first, std::min(cost::solve_batch, count(all) - first));
    if (!solve_forms(factor, rows, forms.op, precision, first, some) &&
        precision != Precision::extended)
      solve_forms(factor, rows, forms.op, Precision::extended, first, some);
  }
  const Index own = size_of(lists_of(forms.left));
  const auto begin = all.begin() + first_own(own, comm);
  return {begin, begin + own};
}

// Most of the entries' error lies along a few modes, and cancels with them. So this bound is held
// nearer to the limit than other estimates.
template <class T>
bool cancels_too_much(const InverseState<T>& inverse, double terms, double result) {
  const Check& check = inverse.check;
  const double error = std::max(
      10 * epsilon, check.measured_error > 0 ? check.measured_error : check.error_estimate);
  return error * terms > 10 * clear_below(inverse.analysis->options()) * result;
}

template <class T, class U>
void mend_forms(const InverseState<T>& inverse, FactorState<T>* factor,
                const std::function<Forms<U>()>& forms, Summed<U>& summed, double least_scale,
                std::string_view what) {
  const AnalysisState& analysis = *inverse.analysis;
  const Index own = count(summed.values);
  const Index first = first_own(own, analysis.comm());
  std::vector<Suspect> suspects;
  for (Index k = 0; k < own; ++k) {
    const double scale = std::max(magnitude(summed.values[k]), least_scale);
    if (cancels_too_much(inverse, summed.sizes[k], scale))
      suspects.push_back({summed.sizes[k] / scale, first + k});
  }
  if (!analysis.comm().any(!suspects.empty())) return;
  SharedFactor<T> again;
  if (factor == nullptr || factor->consumed)
    again = factor_again(inverse, inverse.factor_statistics);
  const Forms<U> all = forms();

  const auto recompute = [&](std::span<const Index> items) {
    std::vector<Index> rows;
    for (const Index item : items) {
      if (item >= first && item < first + own) rows.push_back(item - first);
    }
    const std::vector<U> exact = forms_by_solves<T, U>(
        again ? *again : *factor,
        {rows_of(listed_rows(all.left, rows)), rows_of(listed_rows(all.right, rows)), all.op},
        Precision::extended);
    std::vector<Measure> measures(items.size());
    for (Index at = 0; at < count(rows); ++at) {
      const double terms = summed.sizes[rows[at]];
      const double size = magnitude(exact[at]);
      const double scale = std::max(size > cancelled_share * terms ? size : terms, least_scale);
      measures[std::ranges::find(items, first + rows[at]) - items.begin()].error =
          magnitude(summed.values[rows[at]] - exact[at]) / scale;
    }
    return Recomputed{measures, [&summed, rows, exact] {
                        for (Index at = 0; at < count(rows); ++at)
                          summed.values[rows[at]] = exact[at];
                      }};
  };
  const double error = measure_and_mend(
      {analysis, inverse.plan->totals, cost_of_refined(inverse, 1), recompute}, suspects);
  if (factor != nullptr) factor->last_answer.check.measured_error = error;
  judge_measured(error, what,
                 "the entries of the inverse cancel, and " +
                     ill_conditioned(inverse.factor_statistics.condition_estimate),
                 analysis);
}

STARINV_INSTANTIATE_MIXED(forms_by_solves);
STARINV_INSTANTIATE(cancels_too_much);
STARINV_INSTANTIATE_MIXED(mend_forms);

}  // namespace starinv
