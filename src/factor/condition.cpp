#include "factor/condition.hpp"

#include <limits>
#include <numeric>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "factor/doubts.hpp"
#include "factor/singular.hpp"
#include "factor/substitution.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// Enough columns for a norm that is needed to a factor of two.
constexpr int sampled_entries = 50'000;
/// What rounding leaves of A x for a null vector, beside |A| |x|.
constexpr double null_image = 16 * std::numeric_limits<double>::epsilon();
/// An iteration that raises the estimate by less has found its size.
constexpr double converged_growth = 1.5;

template <class T>
double norm_of(std::span<const T> own, const Comm& comm) {
  return std::sqrt(comm.sum(std::transform_reduce(own.begin(), own.end(), 0.0, std::plus(),
                                                  [](T value) { return std::norm(value); })));
}

/// ‖A x‖ / ‖|A| |x|‖, for x on the lines.
template <class T>
double relative_image(const FactorState<T>& state, const std::vector<T>& x) {
  const Input<T>& input = *state.input;
  std::vector<T> image(x.size());
  std::vector<double> bound(x.size());
  for_each_scaled_entry(input, 0, entries_of(input.pattern()), [&](Index i, Index j, T value) {
    image[i] += times(value, x[j]);
    bound[i] += magnitude(value) * magnitude(x[j]);
  });
  input.shared().collect(image.data(), std::plus());
  input.shared().collect(bound.data(), std::plus());
  return norm_of(input.template own<T>(image), state.comm()) /
         norm_of(input.template own<double>(bound), state.comm());
}

/// The scaled matrix's 1-norm, from a sample of its columns. One triangle stands for both.
template <class T>
double sampled_norm(const Input<T>& input, const Comm& comm) {
  const PatternView& pattern = input.pattern();
  const Offset step = 1 + entries_of(pattern) / sampled_entries;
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

template <class T>
bool has_small_pivot(const FactorState<T>& state) {
  return state.determinant.smallest_pivot <= 100 * epsilon * state.input->n();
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
    const Comm& comm = state_.comm();
    const auto order = state_.plan->column_order();
    const auto in_pieces = [&](const std::function<void(Offset, Offset)>& body) {
      parallel_for(state_.analysis->threads(), count(x_), entries_per_piece, body);
    };
    in_pieces([&](Offset begin, Offset end) {
      for (Offset i = begin; i < end; ++i) x_[i] = start_entry(order[i]);
    });
    substitute(state_, Dense<T>{x_.data(), count(x_), 1}, Op::none, {1.0});
    struct Sums {
      T product = 0;
      double squares = 0;
      double largest = 0;
    };
    std::vector<Sums> pieces(x_.size() / entries_per_piece + 1);
    in_pieces([&](Offset begin, Offset end) {
      Sums own;
      for (Offset i = begin; i < end; ++i) {
        own = {own.product + start_entry(order[i]) * x_[i], own.squares + std::norm(x_[i]),
               std::max(own.largest, magnitude(x_[i]))};
      }
      pieces[begin / entries_per_piece] = own;
    });
    Sums all;
    for (const Sums& own : pieces)
      all = {all.product + own.product, all.squares + own.squares,
             std::max(all.largest, own.largest)};
    const T product = comm.sum(all.product);
    const double length = std::sqrt(comm.sum(all.squares));
    const double quotient = length * std::min(1.0, length / std::abs(product));
    return {comm.max(std::max(quotient, all.largest / 2)),
            comm.max(std::abs(product) / (length * std::sqrt(state_.input->n())))};
  }

  /// Returns ‖Z x‖ / ‖x‖, or the same with Zᴴ.
  double step(Op op) {
    const double scale = 1 / norm_of<T>(x_, state_.comm());
    for (T& value : x_) value *= scale;
    substitute(state_, Dense<T>{x_.data(), count(x_), 1}, op);
    return state_.comm().max(norm_of<T>(x_, state_.comm()));
  }

  bool at_null_vector() const {
    return state_.comm().any(relative_image(state_, on_lines()) <= null_image);
  }

  /// In the user's numbering and scaling, on rank 0.
  std::vector<double> magnitudes() const {
    const Input<T>& input = *state_.input;
    const std::vector<T> x = on_lines();
    std::vector<double> sizes(x.size());
    for (Index j = 0; j < count(x); ++j) sizes[j] = magnitude(x[j]) * input.scaling.columns()[j];
    return state_.comm().gather(input.template own<double>(sizes));
  }

 private:
  std::vector<T> on_lines() const {
    const Input<T>& input = *state_.input;
    std::vector<T> x(input.pattern().n);
    Route(state_.plan->column_order(), input.ranges, state_.comm())
        .deliver(x_.data(), x.data() + input.pattern().first_column, std::plus());
    input.shared().refresh(x.data());
    return x;
  }

  const FactorState<T>& state_;
  std::vector<T> x_;
};

/// Without a pivot, it names the line in which the null vector is largest.
template <class T>
[[noreturn]] void fail_at(const FactorState<T>& state, const InverseIteration<T>& iteration,
                          std::optional<NullPivot> pivot) {
  const std::vector<double> sizes = iteration.magnitudes();
  const bool of_column = pivot ? pivot->of_column : state.input->general();
  state.comm().together([&] {
    if (!state.comm().root()) return;
    const Plan& whole = state.plan->whole();
    const Index line = pivot
                           ? (of_column ? whole.column_order() : whole.row_order())[pivot->position]
                           : static_cast<Index>(std::ranges::max_element(sizes) - sizes.begin());
    throw singular_error(of_column ? "column" : "row", line, sizes);
  });
  std::abort();  // All ranks have thrown.
}

}  // namespace

template <class T>
double estimate_condition(const FactorState<T>& state) {
  constexpr double suspect = 1e11;
  const Index n = state.input->n();
  const bool small_pivot = has_small_pivot(state);
  InverseIteration<T> iteration(state);
  auto [norm, cosine] = iteration.start();
  const bool like_definite = state.determinant.definite() || (cosine > 0.01 && norm < 1e4);
  const auto is_settled = [&](double estimate) {
    return n > few_rows && estimate < suspect && !small_pivot;
  };
  // Not even a hundred times this would raise a doubt.
  const bool harmless = state.determinant.definite() && norm < 1e4 && !small_pivot;
  const int rounds = harmless || (like_definite && is_settled(norm)) ? 0 : 3;
  for (int round = 0; round < rounds; ++round) {
    const double before = norm = iteration.step(Op::adjoint);
    if (is_settled(norm)) break;
    norm = iteration.step(Op::none);
    if (!(norm < suspect) && iteration.at_null_vector()) fail_at(state, iteration, {});
    if (norm < suspect && norm < converged_growth * before) break;
  }
  if (!is_finite(norm)) norm = std::numeric_limits<double>::max() * epsilon;
  return std::max(1.0, norm * sampled_norm(*state.input, state.comm()));
}

template <class T>
void examine_condition(FactorState<T>& state, Purpose purpose) {
  const bool wanted = purpose != Purpose::pole && state.analysis->options().estimate;
  if (!is_first_inverse(purpose) || (!wanted && !has_small_pivot(state))) return;
  const Stopwatch watch;
  const double condition = estimate_condition(state);
  if (!wanted) return;
  state.statistics.condition_estimate = condition;
  examine_doubts(state);
  if (state.coupling) state.coupling->core->statistics = state.statistics;
  state.analysis->say(Severity::detail,
                      fmt::format("estimating the condition took {:.4f} s", watch.seconds()));
}

template <class T>
void fail_singular(const FactorState<T>& state, std::optional<NullPivot> pivot) {
  InverseIteration<T> iteration(state);
  iteration.start();
  for (const Op op : {Op::adjoint, Op::none}) iteration.step(op);
  fail_at(state, iteration, pivot);
}

STARINV_INSTANTIATE(estimate_condition);
STARINV_INSTANTIATE(examine_condition);
STARINV_INSTANTIATE(fail_singular);

}  // namespace starinv
