// The variances of predictors, and traces of products.
#include <numeric>

#include "questions/answer.hpp"
#include "questions/forms.hpp"
#include "questions/questions.hpp"
#include "solver/predictor_width.hpp"
#include "sparse/diagonal.hpp"
#include "sparse/predictors.hpp"

namespace starinv {
namespace {

/// b inv(A) bᴴ for each row b.
template <class U>
Forms<U> forms_of(const RowsView<U>& b, std::vector<U>& conjugates) {
  if constexpr (!is_complex<U>) return {b, b};
  conjugates.resize(b.values.size());
  std::ranges::transform(b.values, conjugates.begin(), [](U value) { return conjugate(value); });
  return {b, {b.row_starts, b.columns, conjugates}};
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
  std::vector<U> read(const InverseState<T>& inverse, KnownPattern& known,
                      FactorState<T>* factor) const {
    Summed<U> summed = quadratic_forms(inverse, b, positions(), known);
    std::vector<U> conjugates;
    mend_forms<T, U>(
        inverse, factor, [&] { return forms_of(b, conjugates); }, summed, 0, "the variances have");
    return std::move(summed.values);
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
  std::vector<U> conjugates;
  return forms_by_solves(factor, forms_of(b, conjugates));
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
    return rows.read(inverse, *analysis.patterns.admit(rows.positions(), "the predictor matrix"),
                     inverse.factor.get());
  };
  const VariancesQuestion<T, U> all{b, inverse};
  return inverse.factor ? all.by_width(*inverse.factor, analysis.predictors.width, read)
                        : read(all);
}

template <class T, class U>
U trace_with(const InverseState<T>& inverse, const MatrixView<U>& b) {
  const Comm& comm = inverse.comm();
  Summed<U> columns = column_products(inverse, b);
  double size = 0;
  for (const U value : columns.values) size += magnitude(value);
  size = comm.sum(size);
  const double terms = comm.sum(std::reduce(columns.sizes.begin(), columns.sizes.end()));
  if (comm.any(cancels_too_much(inverse, terms, size))) {
    Matrix<U> units;
    const auto forms = [&] {
      units = diagonal_matrix(b.pattern, U{1});
      return Forms<U>{
          rows_of(units), {b.pattern.column_starts, b.pattern.rows, b.values}, Op::transpose};
    };
    mend_forms<T, U>(inverse, inverse.factor.get(), forms, columns,
                     size / comm.sum(Offset{b.pattern.columns()}), "the trace has");
  }
  return comm.sum(std::reduce(columns.values.begin(), columns.values.end()));
}

STARINV_INSTANTIATE_MIXED(trace_with);
STARINV_INSTANTIATE_MIXED(variances_by_solves);
STARINV_INSTANTIATE_MIXED(answer_variances);
STARINV_INSTANTIATE_MIXED(announced_variances);

}  // namespace starinv
