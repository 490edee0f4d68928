// Sandwiches and derivatives: by solves, or by the two passes on a factor of the right form.
#include <algorithm>
#include <limits>

#include "extract/extract.hpp"
#include "questions/between_solves.hpp"
#include "questions/by_columns.hpp"
#include "questions/questions.hpp"
#include "questions/ways.hpp"
#include "sandwich/sandwich.hpp"
#include "sparse/columns.hpp"
#include "sparse/symmetry.hpp"

namespace starinv {
namespace {

/// B = real + i imaginary, with two Hermitian matrices. A part that is only rounding is left out.
struct HermitianParts {
  std::optional<Matrix<Complex>> real;
  std::optional<Matrix<Complex>> imaginary;

  template <class T>
  HermitianParts(const MatrixView<T>& b, const Comm& comm) {
    const auto part = [whole = both_triangles(b, comm), &comm](Complex weight) {
      std::vector<Entry<Complex>> entries;
      reserve_large(entries, whole.values.size());
      for_each_entry(whole.pattern, [&](Offset e, Index i, Index j) {
        const Complex half = weight * whole.values[e];
        entries.push_back(
            {std::max(i, j), std::min(i, j), i == j ? 2 * half.real() : conjugate_if(i < j, half)});
      });
      return assemble(std::move(entries), ranges_of(whole.pattern, comm), Symmetry::hermitian,
                      comm);
    };
    real = part(0.5);
    imaginary = part({0, -0.5});
    const auto negligible = [&](const Matrix<Complex>& small, const Matrix<Complex>& large) {
      const auto rounding = [](Complex x, Complex y) {
        return magnitude(x) <= 8 * std::numeric_limits<double>::epsilon() * magnitude(y);
      };
      return !comm.any(!std::ranges::equal(small.values, large.values, rounding));
    };
    if (negligible(*imaginary, *real)) {
      imaginary.reset();
    } else if (negligible(*real, *imaginary)) {
      real.reset();
    }
  }
};

std::vector<Complex> entries_of_parts(Sandwicher<Complex>& sandwicher, const HermitianParts& parts,
                                      const PatternView& positions) {
  std::vector<Complex> sums = parts.real ? sandwicher.entries(*parts.real, positions)
                                         : std::vector<Complex>(positions.rows.size());
  if (!parts.imaginary) return sums;
  const std::vector<Complex> terms = sandwicher.entries(*parts.imaginary, positions);
  double cancellation = 1;
  for (Index c = 0; c < positions.columns(); ++c) {
    double before = 0;
    double after = 0;
    for (Offset e = positions.column_starts[c]; e < positions.column_starts[c + 1]; ++e) {
      before = std::max(before, magnitude(terms[e]));
      sums[e] += Complex(-terms[e].imag(), terms[e].real());
      after = std::max(after, magnitude(sums[e]));
    }
    if (before > cancellation * after) cancellation = before / after;
  }
  sandwicher.doubt *= cancellation;
  return sums;
}

std::vector<double> real_parts(std::span<const Complex> values) {
  std::vector<double> parts(values.size());
  std::ranges::transform(values, parts.begin(), [](Complex x) { return x.real(); });
  return parts;
}

/// Real values have both symmetries, or neither.
template <class T>
bool has_symmetry(const MatrixView<T>& matrix, Symmetry symmetry, const Comm& comm) {
  return matrix.symmetry != Symmetry::general &&
         (matrix.symmetry == symmetry || is_real(matrix.values, comm));
}

/// The symmetry that A must be factorized with. For a derivative it is that of each dA too.
template <class T, class U>
Symmetry form_for(const Input<T>& a, Between kind, std::span<const MatrixView<U>> middles,
                  const Comm& comm) {
  if (a.general()) return a.symmetry;
  if (kind == Between::sandwich) return std::is_same_v<T, U> ? a.symmetry : Symmetry::hermitian;
  for (const Symmetry form : {a.symmetry, Symmetry::symmetric, Symmetry::hermitian}) {
    const auto has_it = [&](const auto& matrix) { return has_symmetry(matrix, form, comm); };
    if (has_it(a.view()) && std::ranges::all_of(middles, has_it)) return form;
  }
  return Symmetry::general;
}

/// A real B is symmetric here.
template <class T>
std::vector<T> sandwich_of(Sandwicher<T>& sandwicher, const MatrixView<T>& b,
                           const PatternView& positions) {
  const Comm& comm = sandwicher.factor().comm();
  if constexpr (is_complex<T>) {
    if (!has_symmetry(b, Symmetry::hermitian, comm))
      return entries_of_parts(sandwicher, HermitianParts(b, comm), positions);
  }
  return sandwicher.entries({b.pattern, b.values, Symmetry::hermitian}, positions);
}

template <class T>
std::vector<T> derivative_of(Sandwicher<T>& sandwicher, MatrixView<T> da,
                             const PatternView& positions) {
  const Input<T>& a = *sandwicher.factor().input;
  Matrix<T> whole;
  if (a.general() && da.symmetry != Symmetry::general)
    da = whole = both_triangles(da, sandwicher.factor().comm());
  std::vector<T> entries = sandwicher.entries({da.pattern, da.values, a.symmetry}, positions);
  for (T& entry : entries) entry = -entry;
  return entries;
}

template <class T, class U>
std::vector<std::vector<U>> in_cheapest_way(const SharedFactor<T>& factor, Between kind,
                                            const std::vector<MatrixView<U>>& middles,
                                            const PatternView& positions) {
  const Comm& comm = factor->comm();
  std::shared_ptr<AnalysisState> analysis = factor->analysis;
  const Symmetry form = form_for<T, U>(*factor->input, kind, middles, comm);
  // The passes need our own factorizer's pivots, and one order for the rows and the columns.
  bool serves = std::is_same_v<T, U> && form == factor->input->symmetry &&
                !factor->plan->matched() && !factor->is_narrow() &&
                factor->statistics.factorizer != Factorizer::superlu;
  std::vector<PatternView> patterns{positions};
  for (const MatrixView<U>& middle : middles) patterns.push_back(middle.pattern);
  serves = serves && std::ranges::all_of(patterns, [&](const PatternView& pattern) {
             return holds(*factor, *analysis->patterns.keep(pattern, "the pattern of entries"));
           });

  // Each pass has twice the work of the phase that it mirrors.
  const auto work = [&](const Totals& totals) {
    const double both = totals.factor_cost() + totals.invert_cost();
    return sides_of(form) * ((serves ? totals.invert_cost() : both) + 2 * both * count(middles));
  };
  const double sides = 2.0 * count(columns_asked(positions, comm)) * count(middles);
  const double budget =
      std::max(cost::two_steps * cost_of_solves(*factor, sides), cost::negligible);
  if (!serves && !has_analysed(*analysis, patterns))
    analysis = wider_within(*analysis, patterns, budget, work);

  bool by_solves = !analysis || work(analysis->plan()->totals) > budget;
  SharedFactor<U> in_form;
  if (!by_solves && !serves) {
    // A matrix can look singular without its matching.
    by_solves =
        comm.failure_of(ErrorKind::numerical,
                        [&] { in_form = recast<T, U>(*factor, analysis, form, Purpose::sandwich); })
            .has_value();
  }
  if constexpr (std::is_same_v<T, U>) {
    if (serves || by_solves) in_form = factor;
  } else if (by_solves) {
    in_form = recast<T, U>(*factor, factor->analysis, form, Purpose::inverse);
  }
  std::vector<std::vector<U>> all;
  if (by_solves) {
    for (const MatrixView<U>& b : middles)
      all.push_back(between_by_solves(*in_form, kind, b, positions));
    return all;
  }
  Sandwicher<U> sandwicher(in_form, live_inverse(*in_form));
  double measured = 0;
  for (const MatrixView<U>& b : middles) {
    all.push_back(kind == Between::sandwich ? sandwich_of(sandwicher, b, positions)
                                            : derivative_of(sandwicher, b, positions));
    if (comm.any(std::exchange(sandwicher.doubt, 0) > clear_below(analysis->options())))
      measured = std::max(measured, mend_between<U>(*in_form, kind, b, positions, all.back()));
  }
  factor->last_answer = record_of(*sandwicher.inverse());
  if (measured > 0) factor->last_answer.check.measured_error = measured;
  return all;
}

/// No real layout has the symmetry of a skew part, so these sandwiches are complex on the way.
std::vector<std::vector<double>> with_skew_parts(const SharedFactor<double>& factor,
                                                 std::span<const MatrixView<double>> middles,
                                                 const PatternView& positions) {
  std::deque<Matrix<Complex>> copies;
  std::vector<MatrixView<Complex>> views;
  for (const MatrixView<double>& b : middles) views.push_back(copies.emplace_back(to_complex(b)));
  std::vector<std::vector<double>> all;
  for (const auto& values : in_cheapest_way(factor, Between::sandwich, views, positions))
    all.push_back(real_parts(values));
  return all;
}

}  // namespace

template <class T, class U>
std::vector<std::vector<U>> answer_between(const SharedFactor<T>& factor, Between kind,
                                           std::vector<MatrixView<U>> middles,
                                           const PatternView& positions) {
  std::deque<Matrix<U>> made;
  if constexpr (!is_complex<U>) {
    for (MatrixView<U>& b : middles) {
      if (kind == Between::derivative || b.symmetry != Symmetry::general) continue;
      const HermitianParts parts(b, factor->comm());
      if (parts.imaginary) return with_skew_parts(factor, middles, positions);
      b = made.emplace_back(
          Matrix<U>{parts.real->pattern, real_parts(parts.real->values), Symmetry::symmetric});
    }
  }
  return in_cheapest_way(factor, kind, middles, positions);
}

STARINV_INSTANTIATE_MIXED(answer_between);

}  // namespace starinv
