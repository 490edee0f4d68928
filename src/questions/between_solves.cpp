// B mostly annihilates what is largest in a column of Z, and the next Z then magnifies what that
// column's errors leave. So the column is kept in double-double.
#include "questions/between_solves.hpp"

#include "factor/substitution.hpp"
#include "questions/by_columns.hpp"
#include "sandwich/middle.hpp"
#include "solver/exact_columns.hpp"
#include "sparse/columns.hpp"

namespace starinv {
namespace {

template <class T>
class BetweenSolver {
 public:
  BetweenSolver(const FactorState<T>& factor, Between kind, const MatrixView<T>& b,
                const PatternView& positions)
      : factor_(factor),
        a_(*factor.input),
        derivative_(kind == Between::derivative),
        positions_(positions),
        middle_(scaled_middle(factor, both_triangles(b, factor.comm()).view(),
                              derivative_ ? Order::columns : Order::rows)) {}

  /// Of the columns of X, in the user's scaling.
  std::vector<double> factors_of(std::span<const Index> columns) const {
    std::vector<double> factors(columns.size());
    const auto on_lines =
        derivative_ ? std::span<const double>(a_.scaling.rows) : a_.scaling.columns();
    Route(columns, a_.ranges, factor_.comm()).fetch(a_.own(on_lines).data(), factors.data());
    return factors;
  }

  Recomputed recompute(std::span<const Index> columns, std::span<T> values) const {
    const double condition = std::max(1.0, factor_.statistics.condition_estimate);
    const int threads = factor_.analysis->threads();
    Refined<T> inner = refined_solve(factor_, unit_vectors(factor_, columns),
                                     derivative_ ? Op::none : Op::adjoint, epsilon * epsilon);
    ExtendedVectors<T> image{inner.x.rows, inner.x.columns};
    Vectors<T> part{image.rows, image.columns};
    for (const auto half : {&Extended<T>::low, &Extended<T>::high}) {
      std::ranges::transform(inner.x.values, part.values.begin(),
                             [&](Extended<T> entry) { return entry.tidy().*half; });
      add_product(*middle_.input, Op::none, derivative_ ? -1 : 1, part, image, threads);
    }
    const std::vector<double> inner_sizes = column_sizes(part.dense(), threads, factor_.comm());
    for (Extended<T>& entry : image.values) entry = entry.tidy();
    const Refined<T> outer = refined_solve(factor_, std::move(image), Op::none);
    const Vectors<T> x = rounded(outer.x);

    std::vector<ColumnScale> scales = scales_of(x, columns, factor_);
    std::vector<Measure> measures(columns.size());
    for (Index c = 0; c < x.columns; ++c) {
      // What is within six digits of the rounding of B's terms in double-double counts as zero.
      const double noise = condition * inner_sizes[c] * middle_.largest;
      const double zero = noise * epsilon * std::min(epsilon / notable_error, 1 / condition);
      if (scales[c].largest < zero) scales[c] = {0, zero};
      measures[c].refined =
          (outer.error * scales[c].largest + (inner.error + epsilon * epsilon) * noise) /
          scales[c].of(false);
    }
    std::vector<std::pair<Offset, T>> exact;
    visit_columns<Judged>(factor_, positions_, columns, unscaled(x, columns, scales),
                          [&](Index c, Offset e, Judged entry) {
                            const double error = magnitude(values[e] - entry.value) / entry.scale;
                            if (values[e] != entry.value)
                              measures[c].error =
                                  std::max(measures[c].error, is_finite(error) ? error : HUGE_VAL);
                            exact.emplace_back(e, entry.value);
                          });
    return {measures, [values, exact = std::move(exact)] {
              for (const auto& [e, value] : exact) values[e] = value;
            }};
  }

  double judged(double error) const {
    judge_measured(
        error, derivative_ ? "the derivative has" : "the sandwich has",
        ill_conditioned(factor_.statistics.condition_estimate) + ", whose square it can lose",
        *factor_.analysis);
    return error;
  }

 private:
  struct Judged {
    T value;
    double scale;
  };

  /// Laid out as for a solve.
  std::vector<Judged> unscaled(const Vectors<T>& x, std::span<const Index> columns,
                               std::span<const ColumnScale> scales) const {
    const std::span<const double> of_rows = a_.own(a_.scaling.columns());
    const std::vector<double> of_columns = factors_of(columns);
    const Index first = a_.ranges[factor_.comm().rank()];
    Vectors<T> users = x;
    for (Index i = 0; i < x.rows; ++i) {
      for (Index c = 0; c < x.columns; ++c)
        users[i][c] = x[i][c] * of_rows[i] * of_columns[c] * middle_.unit;
    }
    // A similarity balances Z, but makes the rows of Z B Zᴴ unlike.
    const bool unbalanced = !derivative_ && a_.general();
    const std::vector<ColumnScale> as_given = scales_of(users, columns, factor_);
    std::vector<Judged> all(x.values.size());
    for (Index c = 0; c < x.columns; ++c) {
      for (Index i = 0; i < x.rows; ++i) {
        const bool on_diagonal = first + i == columns[c];
        double scale = scales[c].of(on_diagonal) * of_rows[i] * of_columns[c] * middle_.unit;
        if (unbalanced) scale = std::min(scale, as_given[c].of(on_diagonal));
        all[Offset{c} * x.rows + i] = {users[i][c], scale};
      }
    }
    return all;
  }

  const FactorState<T>& factor_;
  const Input<T>& a_;
  bool derivative_;
  PatternView positions_;
  Middle<T> middle_;
};

}  // namespace

template <class T>
std::vector<T> between_by_solves(const FactorState<T>& factor, Between kind, const MatrixView<T>& b,
                                 const PatternView& positions) {
  const BetweenSolver<T> solver(factor, kind, b, positions);
  std::vector<T> values(positions.rows.size());
  double error = 0;
  in_batches_of_columns(factor, positions, [&](std::span<const Index> columns) {
    const Recomputed some = solver.recompute(columns, values);
    some.keep();
    for (const Measure& measure : some.measures) error = std::max(error, measure.refined);
  });
  solver.judged(error);
  return values;
}

// The smallest columns are the most doubtful.
template <class T>
double mend_between(const FactorState<T>& factor, Between kind, const MatrixView<T>& b,
                    const PatternView& positions, std::span<T> values) {
  const BetweenSolver<T> solver(factor, kind, b, positions);
  std::vector<Index> columns;
  std::vector<double> sizes;
  for_each_entry(positions, [&](Offset e, Index, Index j) {
    if (columns.empty() || columns.back() != j) {
      columns.push_back(j);
      sizes.push_back(0);
    }
    sizes.back() = std::max(sizes.back(), is_finite(values[e]) ? magnitude(values[e]) : 0);
  });
  const std::vector<double> factors = solver.factors_of(columns);
  std::vector<Suspect> suspects(columns.size());
  for (Index c = 0; c < count(columns); ++c)
    suspects[c] = {-sizes[c] / factors[c] / factors[c], columns[c]};
  const auto recompute = [&](std::span<const Index> some) {
    return solver.recompute(some, values);
  };
  return solver.judged(measure_and_mend(
      {*factor.analysis, factor.plan->totals, cost_of_refined(factor, 2), recompute}, suspects));
}

STARINV_INSTANTIATE(between_by_solves);
STARINV_INSTANTIATE(mend_between);

}  // namespace starinv
