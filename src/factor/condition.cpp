#include "factor/condition.hpp"

#include <limits>
#include <numeric>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "factor/singular.hpp"
#include "factor/substitution.hpp"

namespace starinv {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

template <class T>
double squared_norm(const std::vector<T>& x) {
  return std::transform_reduce(x.begin(), x.end(), 0.0, std::plus(),
                               [](T value) { return std::norm(value); });
}

/// ‖A x‖ / ‖|A| |x|‖
template <class T>
double relative_image(const FactorState<T>& state, const std::vector<T>& x) {
  std::vector<T> image(x.size());
  std::vector<double> bound(x.size());
  for_each_scaled_entry(state, [&](Index i, Index j, T value) {
    image[i] += times(value, x[j]);
    bound[i] += magnitude(value) * magnitude(x[j]);
  });
  state.comm().reduce(Comm::Op::sum, std::span(image));
  state.comm().reduce(Comm::Op::sum, std::span(bound));
  return state.comm().max(std::sqrt(squared_norm(image) / squared_norm(bound)));
}

/// The scaled matrix's 1-norm, from a sample of its columns. One triangle stands for both.
template <class T>
double sampled_norm(const Input<T>& input, const Comm& comm) {
  const PatternView& pattern = input.pattern();
  const Offset step = 1 + entries_of(pattern) / 50'000;
  double largest = 1;
  for (Offset c = 0; c < pattern.columns(); c += step) {
    const Offset j = pattern.first_column + c;
    double sum = 0;
    for (Offset e = pattern.column_starts[c]; e < pattern.column_starts[c + 1]; ++e) {
      const Index i = pattern.rows[e];
      sum +=
          magnitude(input.values[e]) * input.scaling.rows[i] * (input.general() || i == j ? 1 : 2);
    }
    largest = std::max(largest, sum * input.scaling.columns()[j]);
  }
  return comm.max(largest);
}

/// Scattered in (-1, 2): the mean finds the smooth modes of a mesh at once, and the scatter all
/// others.
double start_entry(std::uint64_t i) {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
  i = (i + 1) * golden_ratio;
  i = (i ^ (i >> 32)) * golden_ratio;
  return 3 * 0x1p-31 * static_cast<std::int32_t>(i >> 33) - 1;
}

/// With Z the inverse of the scaled matrix, it applies Z and Zᴴ in turn.
template <class T>
class InverseIteration {
 public:
  explicit InverseIteration(const FactorState<T>& state)
      : state_(state), x_(large_vector<T>(state.plan->structure().n())) {}

  /// The first step. For a definite matrix ‖x‖² / bᴴx is about Tr Z² / Tr Z, which is near ‖Z‖ if a
  /// few modes dominate Z. If none does, none dominates the error of its entries either.
  struct Start {
    double norm;
    double cosine;  ///< Between b and x.
  };
  Start start() {
    for (Index i = 0; i < count(x_); ++i) x_[i] = start_entry(i);
    substitute(state_, Dense<T>{x_.data(), count(x_), 1});
    T product = 0;
    double largest = 0;
    for (Index i = 0; i < count(x_); ++i) {
      product += start_entry(i) * x_[i];
      largest = std::max(largest, magnitude(x_[i]));
    }
    const double length = std::sqrt(squared_norm(x_));
    const double quotient = length * std::min(1.0, length / std::abs(product));
    return {state_.comm().max(std::max(quotient, largest / 2)),
            state_.comm().max(std::abs(product) / (length * std::sqrt(count(x_))))};
  }

  /// Returns ‖Z x‖ / ‖x‖, or the same with Zᴴ.
  double step(Op op) {
    const double scale = 1 / std::sqrt(squared_norm(x_));
    for (T& value : x_) value *= scale;
    substitute(state_, Dense<T>{x_.data(), count(x_), 1}, op);
    return state_.comm().max(std::sqrt(squared_norm(x_)));
  }

  bool at_null_vector() const { return relative_image(state_, x_) <= 16 * epsilon; }

  /// In the user's numbering and scaling.
  std::vector<double> magnitudes() const {
    std::vector<double> sizes(x_.size());
    for (Index j = 0; j < count(x_); ++j)
      sizes[j] =
          magnitude(x_[state_.plan->column_positions()[j]]) * state_.input->scaling.columns()[j];
    return sizes;
  }

 private:
  const FactorState<T>& state_;
  std::vector<T> x_;
};

}  // namespace

template <class T>
void examine_condition(FactorState<T>& state, Purpose purpose) {
  if (!is_first_inverse(purpose)) return;
  constexpr Index few_rows = 5'000;
  constexpr double suspect = 1e11;
  const Index n = state.plan->structure().n();
  const bool wanted = purpose == Purpose::inverse && state.analysis->options().estimate;
  const bool small_pivot = state.determinant.smallest_pivot <= 100 * epsilon * n;
  if (!wanted && !small_pivot) return;
  const Stopwatch watch;
  InverseIteration<T> iteration(state);
  auto [norm, cosine] = iteration.start();
  const bool like_definite = state.determinant.definite() || (cosine > 0.01 && norm < 1e4);
  const auto is_settled = [&](double estimate) {
    return n > few_rows && estimate < suspect && !small_pivot;
  };
  const int rounds = like_definite && is_settled(norm) ? 0 : 3;
  for (int round = 0; round < rounds; ++round) {
    const double before = norm = iteration.step(Op::adjoint);
    if (is_settled(norm)) break;
    norm = iteration.step(Op::none);
    if (!(norm < suspect) && iteration.at_null_vector()) {
      const std::vector<double> sizes = iteration.magnitudes();
      const auto largest = static_cast<Index>(std::ranges::max_element(sizes) - sizes.begin());
      fail_singular(state.input->general() ? "column" : "row", largest, sizes);
    }
    if (norm < suspect && norm < 1.5 * before) break;
  }
  if (!is_finite(norm)) norm = std::numeric_limits<double>::max() * epsilon;
  if (!wanted) return;
  state.statistics.condition_estimate =
      std::max(1.0, norm * sampled_norm(*state.input, state.comm()));
  state.analysis->say(Severity::detail,
                      fmt::format("estimating the condition took {:.4f} s", watch.seconds()));
}

template <class T>
void fail_singular(const FactorState<T>& state, NullPivot pivot) {
  InverseIteration<T> iteration(state);
  iteration.start();
  for (const Op op : {Op::adjoint, Op::none}) iteration.step(op);
  const auto positions =
      pivot.of_column ? state.plan->column_positions() : state.plan->row_positions();
  const auto line =
      static_cast<Index>(std::ranges::find(positions, pivot.position) - positions.begin());
  fail_singular(pivot.of_column ? "column" : "row", line, iteration.magnitudes());
}

template void examine_condition(FactorState<double>&, Purpose);
template void examine_condition(FactorState<Complex>&, Purpose);
template void fail_singular(const FactorState<double>&, NullPivot);
template void fail_singular(const FactorState<Complex>&, NullPivot);

}  // namespace starinv
