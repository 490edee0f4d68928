// With the factor's L, D and U, M = L⁻¹ A U⁻¹ D⁻¹ - I holds its errors, and log det A exceeds the
// factor's by Tr M - Tr M² / 2 + .... A triangle has only the root of A's condition, so plain
// solves with each, and a product with A in double-double, give quadratic forms of M.
#include "factor/doubts.hpp"

#include <numeric>

#include "base/fail.hpp"
#include "base/hash.hpp"
#include "factor/condition.hpp"
#include "factor/refined.hpp"
#include "factor/substitution.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// So many vectors of random signs all miss an entry of M with a chance of 3e-5.
constexpr Index sign_vectors = 16;
/// In standard errors of their mean.
constexpr double sign_noise = 4;

double random_sign(Index row, Index column) { return (scramble(row) >> column) % 2 == 0 ? 1 : -1; }

template <class T>
class ErrorForms {
 public:
  explicit ErrorForms(const FactorState<T>& factor) : factor_(factor) {}

  /// Sets the vectors z: entry(name, c) for the pivot that has this row of the user's as its name.
  template <class Entries>
  void take(Index columns, Entries entry) {
    const Structure& structure = factor_.plan->structure();
    const Input<T>& input = *factor_.input;
    z_ = {structure.n(), columns};
    BySide<Vectors<T>> ordered{z_, z_};
    for (Index k = 0; k < structure.supernodes(); ++k) {
      if (factor_.layout().pivot_owner(k) != factor_.comm().rank()) continue;
      const Pivot<T> pivot = factor_.pivot(k);
      const auto below = [&](Index j) { return j < 0 ? T{} : pivot.subdiagonal()[j]; };
      for (Index j = 0, at = structure.first[k]; j < pivot.width; ++j, ++at) {
        // Scaling by the root of D⁻¹ makes M about as large on both sides of its diagonal.
        const double root = std::sqrt(magnitude(pivot.diagonal()[j]) + magnitude(below(j)) +
                                      magnitude(below(j - 1)));
        for (Index c = 0; c < columns; ++c) {
          const double z = entry(structure.order[at], c);
          z_[at][c] = z;
          ordered[0][at][c] = z * root;
          ordered[1][at][c] += pivot.diagonal()[j] * (z / root);
          if (below(j) != T{}) ordered[1][at + 1][c] += below(j) * (z / root);
          if (below(j - 1) != T{})
            ordered[1][at - 1][c] += conjugate_if(input.hermitian(), below(j - 1)) * (z / root);
        }
      }
    }
    const auto solved = [&](int side) {
      substitute_backward(factor_, ordered[side].dense(), std::min(side, input.sides() - 1));
      Vectors<T> x{input.pattern().columns(), columns};
      factor_.route_of_pivots(side == 0 ? Order::rows : Order::columns)
          .deliver(ordered[side][0], x[0], std::plus(), columns);
      return x;
    };
    left_ = solved(0);
    ExtendedVectors<T> image{left_.rows, columns};
    add_product(input, Op::none, 1, solved(1), image, factor_.analysis->threads());
    right_ = rounded(image);
  }

  /// Between each z and the one so many columns further on.
  std::vector<T> forms(Index apart) const {
    const Index columns = z_.columns;
    const bool hermitian = factor_.input->hermitian();
    std::vector<Extended<T>> sums(columns);
    for (Index i = 0; i < left_.rows; ++i) {
      for (Index c = 0; c < columns; ++c)
        sums[c].add(times(conjugate_if(hermitian, left_[i][c]), right_[i][(c + apart) % columns]));
    }
    for (Index i = 0; i < z_.rows; ++i) {
      for (Index c = 0; c < columns; ++c) sums[c].add(-z_[i][c] * z_[i][(c + apart) % columns]);
    }
    std::vector<T> all(columns);
    std::ranges::transform(sums, all.begin(), &Extended<T>::rounded);
    factor_.comm().reduce(Comm::Op::sum, std::span(all));
    return all;
  }

 private:
  const FactorState<T>& factor_;
  Vectors<T> z_;
  Vectors<T> left_;
  Vectors<T> right_;
};

template <class T>
double mean_square(std::span<const T> values, T centre) {
  double sum = 0;
  for (const T value : values) sum += std::norm(value - centre);
  return sum / count(values);
}

template <class T>
void mend_determinant(FactorState<T>& state) {
  Determinant& determinant = state.determinant;
  const Index n = state.input->n();
  ErrorForms<T> errors(state);
  errors.take(sign_vectors, random_sign);
  const std::vector<T> traces = errors.forms(0);
  T trace = std::reduce(traces.begin(), traces.end()) / double{sign_vectors};
  double noise = sign_noise * std::sqrt(mean_square<T>(traces, trace) / sign_vectors);
  const double second_order = mean_square<T>(errors.forms(1), 0);
  const double goal = determinant_limit(state.analysis->options(), n) / 2;
  if (state.comm().any(noise > goal && second_order < goal && n <= always_mended)) {
    trace = noise = 0;
    for (Index first = 0; first < n; first += cost::solve_batch) {
      errors.take(std::min(cost::solve_batch, n - first),
                  [&](Index row, Index c) { return row == first + c ? 1 : 0; });
      for (const T form : errors.forms(0)) trace += form;
    }
  }
  determinant.error = is_finite(noise + second_order) ? noise + second_order : HUGE_VAL;
  if (!(2 * std::abs(trace) > noise)) return;
  determinant.log_abs += std::real(trace);
  if (!state.input->hermitian()) determinant.phase *= std::polar(1.0, std::imag(trace));
}

/// The share of an error that a step of refinement leaves.
template <class T>
double rate_of_refinement(const FactorState<T>& state) {
  // The power method, which runs longer where the answer is close.
  constexpr int most_powers = 8;
  constexpr double quick_rate = 1e-3;
  const Input<T>& input = *state.input;
  Vectors<T> x{input.pattern().columns(), 1};
  for (Index i = 0; i < x.rows; ++i) x[i][0] = start_entry(input.ranges[state.comm().rank()] + i);
  x = plain_solve(state, std::move(x), Op::none);
  double rate = 0;
  for (int step = 0; step < most_powers; ++step) {
    const double size = column_sizes(x.dense(), 1, state.comm())[0];
    if (size == 0) break;
    if (!is_finite(size)) return HUGE_VAL;
    for (T& value : x.values) value = value * std::ldexp(1.0, -std::ilogb(size));
    x = error_of_factor(state, x);
    rate = column_sizes(x.dense(), 1, state.comm())[0] / std::ldexp(size, -std::ilogb(size));
    if (!is_finite(rate)) return HUGE_VAL;
    if (step > 0 && rate < quick_rate) break;
  }
  return rate;
}

}  // namespace

template <class T>
void examine_doubts(FactorState<T>& state) {
  const Options& options = state.analysis->options();
  Determinant& determinant = state.determinant;
  const bool doubtful = is_doubtful(state);
  // The errors of many small pivots add up, though none is a danger alone.
  const bool many_small =
      state.statistics.condition_estimate > 0 &&
      10 * epsilon * determinant.inverse_pivots > determinant_limit(options, state.input->n()) / 10;
  if (state.coupling && (doubtful || many_small))
    fail(ErrorKind::numerical, "the factor of the diagonal blocks is in doubt");
  if (doubtful) {
    determinant.rate = rate_of_refinement(state);
    if (state.comm().any(!(determinant.rate < slowest_rate))) fail_singular(state, std::nullopt);
    state.statistics.measured_error = std::max(determinant.rate, epsilon);
  }
  if (doubtful || many_small) mend_determinant(state);
}

STARINV_INSTANTIATE(examine_doubts);

}  // namespace starinv
