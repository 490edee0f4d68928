#include "factor/solve.hpp"

#include <array>
#include <limits>
#include <type_traits>

#include "base/fail.hpp"
#include "factor/definite_solve.hpp"
#include "factor/refined.hpp"
#include "factor/substitution.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

constexpr int most_refinements = 3;  // Each gains as many digits as the first solve had.

/// Solves the scaled system, a batch of right-hand sides at a time. Its arrays are stored by rows.
template <class T>
class CheckedSolve {
 public:
  /// Only a general matrix may be `transposed`.
  CheckedSolve(const FactorState<T>& state, bool transposed, Index most_columns)
      : state_(state),
        input_(*state.input),
        threads_(state.analysis->threads()),
        transposed_(transposed),
        row_factors_(transposed ? input_.scaling.columns() : input_.scaling.rows),
        column_factors_(transposed ? input_.scaling.rows : input_.scaling.columns()),
        to_rows_(state.route_of_pivots(transposed ? Order::columns : Order::rows)),
        to_columns_(state.route_of_pivots(transposed ? Order::rows : Order::columns)),
        first_(input_.pattern().first_column),
        own_(input_.pattern().columns()),
        ordered_(Offset{state.plan->structure().n()} * most_columns),
        residual_(Offset{input_.pattern().n} * most_columns),
        x_(residual_.size()) {}

  /// Returns whether an estimate clears the solution.
  bool run(const T* b, T* x, Index columns) {
    columns_ = columns;
    const double doubt = std::max(1.0, state_.statistics.condition_estimate) * refine(b);
    each_own_piece([&](Index begin, Index end) {
      for (Index c = 0; c < columns_; ++c) {
        for (Index i = begin; i < end; ++i)
          x[Offset{c} * own_ + i] = row(x_, first_ + i)[c] * column_factors_[first_ + i];
      }
    });
    const double clear = clear_below(state_.analysis->options());
    return doubt * state_.determinant.spread <= clear || doubt * unscaling_loss(x) <= clear;
  }

 private:
  static constexpr Offset strip = 128 / sizeof(T);  // The columns of a residual for one thread.

  T* row(const RecycledArray<T>& values, Index line) const {
    return values.data() + Offset{line} * columns_;
  }

  /// Calls visit(begin, end) on pieces of the own rows that stay in the cache.
  template <class Visit>
  void each_own_piece(Visit visit) const {
    constexpr Offset few = 128;
    parallel_for(threads_, own_, rows_worth_a_thread(columns_), [&](Offset begin, Offset end) {
      for (; begin < end; begin += few)
        visit(static_cast<Index>(begin), static_cast<Index>(std::min(begin + few, end)));
    });
  }

  /// By how much an error of the scaled solution may grow, relative to the user's.
  double unscaling_loss(const T* x) const {
    std::vector<double> sizes(columns_);
    for (Index c = 0; c < columns_; ++c) {
      for (Index i = 0; i < own_; ++i)
        sizes[c] = std::max(sizes[c], magnitude(x[Offset{c} * own_ + i]));
    }
    state_.comm().reduce(Comm::Op::max, std::span(sizes));
    double unit = 0;
    for (const double factor : column_factors_) unit = std::max(unit, factor);
    unit = state_.comm().max(unit);
    const std::vector<double> scaled = largest_of(x_);
    double loss = 1;
    for (Index c = 0; c < columns_; ++c) {
      if (sizes[c] > 0) loss = std::max(loss, unit / sizes[c] * scaled[c]);
    }
    return loss;
  }

  /// Returns the backward error.
  double refine(const T* b) {
    start_residual(b);
    const std::vector<double> given = largest_of(residual_);
    double error = std::numeric_limits<double>::infinity();
    for (int step = 0; step <= most_refinements && !(error <= good_backward_error); ++step) {
      const Dense<T> ordered{ordered_.data(), state_.plan->structure().n(), columns_};
      if (state_.comm().size() > 1) clear(ordered);
      to_rows_.fetch(row(residual_, first_), ordered.data, columns_);
      substitute(state_, ordered, transposed_ ? Op::transpose : Op::none);
      if (step == 0) {
        to_columns_.deliver(
            ordered.data, row(x_, first_), [](T, T found) { return found; }, columns_);
      } else {
        to_columns_.deliver(ordered.data, row(x_, first_), std::plus(), columns_);
        start_residual(b);
      }
      input_.shared().refresh(x_.data(), columns_);
      subtract_product();
      error = backward_error(given);
    }
    return std::max(error, epsilon);
  }

  void start_residual(const T* b) const {
    std::fill(residual_.data(), row(residual_, first_), T{});
    each_own_piece([&](Index begin, Index end) {
      for (Index c = 0; c < columns_; ++c) {
        for (Index i = begin; i < end; ++i)
          row(residual_, first_ + i)[c] = b[Offset{c} * own_ + i] * row_factors_[first_ + i];
      }
    });
    std::fill(row(residual_, first_ + own_), row(residual_, input_.pattern().n), T{});
  }

  void subtract_product() const {
    if (columns_ == 1) {
      subtract_from_vector();
    } else {
      parallel_for(threads_, columns_, strip, [&](Offset begin, Offset end) {
        if (end - begin < strip) return subtract_from_strip(begin, end - begin);
        subtract_from_strip(begin, std::integral_constant<Offset, strip>());
      });
    }
    input_.shared().collect(residual_.data(), std::plus(), columns_);
  }

  /// One vector mostly stays in the cache, so here the threads share A's entries.
  void subtract_from_vector() const {
    const auto fold = [&, x = x_.data()](T* sums, Offset begin, Offset end) {
      const auto add = [=](Index i, Index j, T value) { sums[i] += times(value, x[j]); };
      if (!transposed_) return for_each_scaled_entry(input_, begin, end, add);
      for_each_scaled_entry(input_, begin, end,
                            [=](Index i, Index j, T value) { add(j, i, value); });
    };
    const Array<T> image = fold_rows<T>(input_.pattern(), threads_, fold, std::plus());
    for (Index i = 0; i < input_.pattern().n; ++i) residual_[i] -= image[i];
  }

  /// From so many columns. A's numbering may be random, but in the factor's order a column meets
  /// rows that are still in the cache. Only a single rank holds that order of its own columns.
  template <class Width>
  void subtract_from_strip(Offset first, Width width) const {
    const PatternView a = input_.pattern();
    const double* row_factors = input_.scaling.rows.data();
    const bool general = input_.general();
    const bool transposed = transposed_;
    const bool hermitian = input_.hermitian();
    const Index* order = state_.comm().size() == 1 ? state_.plan->column_order().data() : nullptr;
    const auto column_at = [&](Index at) { return order ? order[std::min(at, own_ - 1)] : at; };
    const auto fetch = [&](Index line) {
      for (Offset c = 0; c < width; c += 64 / sizeof(T)) {
        __builtin_prefetch(row(residual_, line) + first + c);
        __builtin_prefetch(row(x_, line) + first + c);
      }
    };
    for (Index at = 0; at < own_; ++at) {
      if (order) {
        __builtin_prefetch(&a.column_starts[column_at(at + 8)]);
        const Offset soon = a.column_starts[column_at(at + 4)];
        __builtin_prefetch(a.rows.data() + soon);
        __builtin_prefetch(input_.values.data() + soon);
        fetch(column_at(at + 4));
      }
      const Index own_column = column_at(at);
      const Index j = a.first_column + own_column;
      const double column_factor = input_.scaling.columns()[j];
      std::array<T, strip> known{};
      std::array<T, strip> mirrored{};
      std::copy_n(row(x_, j) + first, Offset{width}, known.data());
      for (Offset e = a.column_starts[own_column]; e < a.column_starts[own_column + 1]; ++e) {
        if (!order) fetch(a.rows[std::min(e + 8, entries_of(a) - 1)]);
        const Index i = a.rows[e];
        const T value = input_.values[e] * row_factors[i] * column_factor;
        T* __restrict to = row(residual_, i) + first;
        if (!transposed) {
          for (Offset c = 0; c < width; ++c) to[c] -= times(value, known[c]);
          if (general || i == j) continue;
        }
        const T image = conjugate_if(hermitian, value);
        const T* __restrict from = row(x_, i) + first;
        for (Offset c = 0; c < width; ++c) mirrored[c] += times(image, from[c]);
      }
      T* to = row(residual_, j) + first;
      for (Offset c = 0; c < width; ++c) to[c] -= mirrored[c];
    }
  }

  std::vector<double> largest_of(const RecycledArray<T>& values) const {
    return column_sizes<T>({row(values, first_), own_, columns_}, threads_, state_.comm());
  }

  /// The largest |r| / max(|x|, |b|) of a column; A's entries are at most near 1.
  double backward_error(std::span<const double> given) const {
    const std::vector<double> left = largest_of(residual_);
    const std::vector<double> found = largest_of(x_);
    double error = 0;
    for (Index c = 0; c < columns_; ++c) {
      if (!is_finite(left[c])) return HUGE_VAL;
      if (left[c] > std::numeric_limits<double>::min())
        error = std::max(error, left[c] / std::max(found[c], given[c]));
    }
    return error;
  }

  const FactorState<T>& state_;
  const Input<T>& input_;
  int threads_;
  bool transposed_;
  std::span<const double> row_factors_;  ///< Of the system that is solved, as are the routes.
  std::span<const double> column_factors_;
  const Route& to_rows_;
  const Route& to_columns_;
  Index first_;  ///< The first own line.
  Index own_;
  Index columns_ = 0;
  RecycledArray<T> ordered_;   ///< In the factor's numbering.
  RecycledArray<T> residual_;  ///< By line, as is the next.
  RecycledArray<T> x_;
};

/// The same with residuals in double-double. Fails if even that leaves an error. Unless `low` is
/// null, it gets what rounding takes from x.
template <class T>
void solve_exactly(const FactorState<T>& state, const T* b, T* x, T* low, Index columns,
                   bool transposed) {
  const Input<T>& input = *state.input;
  const Options& options = state.analysis->options();
  const BySide<std::span<const double>> factors{input.template own<double>(input.scaling.rows),
                                                input.own(input.scaling.columns())};
  const std::span<const double> of_b = factors[transposed ? 1 : 0];
  const std::span<const double> of_x = factors[transposed ? 0 : 1];
  const Offset own = input.pattern().columns();
  ExtendedVectors<T> scaled{input.pattern().columns(), columns};
  for (Index i = 0; i < own; ++i) {
    for (Index c = 0; c < columns; ++c) scaled[i][c] = {b[c * own + i] * of_b[i]};
  }
  const Refined<T> found =
      refined_solve(state, std::move(scaled), transposed ? Op::transpose : Op::none,
                    low ? epsilon * epsilon : epsilon, of_x);
  if (!(found.error <= options.check_limit)) {
    fail(ErrorKind::numerical,
         "the solution failed its check: refinement leaves an error of {:.1e}, above the "
         "--check-limit of {:g}; the matrix is too ill-conditioned for its factor, or the solution "
         "overflows",
         found.error, options.check_limit);
  }
  for (Index i = 0; i < own; ++i) {
    for (Index c = 0; c < columns; ++c) {
      const Extended<T> entry = found.x[i][c].tidy();
      x[c * own + i] = entry.high * of_x[i];
      if (low != nullptr) low[c * own + i] = entry.low * of_x[i];
    }
  }
}

template <class T>
std::vector<T> solve_in_batches(const FactorState<T>& state, std::span<const T> b, Index sides,
                                bool transposed, Precision precision) {
  const Offset own = state.input->pattern().columns();
  const Index batch = std::min(batch_columns(state.analysis->threads()), sides);
  std::optional<CheckedSolve<T>> checked;
  const bool extended = precision == Precision::extended;
  const bool plain = !extended && !is_doubtful(state);
  const RecycledArray<T> room(plain && takes_definite_solves(state) ? own * batch : 0);
  std::vector<T> x = result_vector<T>((extended ? 2 : 1) * b.size(), state.analysis->threads());
  for (Index first = 0; first < sides; first += batch) {
    const Index columns = std::min(batch, sides - first);
    const Offset at = first * own;
    if (plain && takes_definite_solves(state) &&
        solve_definite(state, b.data() + at, x.data() + at, columns, room.data()))
      continue;
    if (plain && !checked) checked.emplace(state, transposed, batch);
    if (checked && checked->run(b.data() + at, x.data() + at, columns)) continue;
    solve_exactly(state, b.data() + at, x.data() + at,
                  extended ? x.data() + b.size() + at : nullptr, columns, transposed);
  }
  return x;
}

}  // namespace

template <class T, class U>
std::vector<U> solve(const FactorState<T>& state, std::span<const U> b, Index sides, Op op,
                     Precision precision) {
  const Input<T>& input = *state.input;
  const bool transposed = op != Op::none && input.general();
  if constexpr (!is_complex<U>) {
    return solve_in_batches(state, b, sides, transposed, precision);
  } else if constexpr (is_complex<T>) {
    if (op == Op::none || (op == Op::adjoint) == input.hermitian())
      return solve_in_batches(state, b, sides, transposed, precision);
    std::vector<U> x = large_copy(b);
    for (U& value : x) value = conjugate(value);
    x = solve_in_batches<T>(state, x, sides, transposed, precision);
    for (U& value : x) value = conjugate(value);
    return x;
  } else {
    // The real parts, and then the imaginary ones.
    std::vector<T> parts = large_vector<T>(2 * b.size());
    for (std::size_t at = 0; at < b.size(); ++at) {
      parts[at] = b[at].real();
      parts[b.size() + at] = b[at].imag();
    }
    parts = solve_in_batches<T>(state, parts, 2 * sides, transposed, precision);
    std::vector<U> x = large_vector<U>(parts.size() / 2);
    for (std::size_t first = 0; first < x.size(); first += b.size()) {
      for (std::size_t at = first; at < first + b.size(); ++at)
        x[at] = {parts[first + at], parts[first + b.size() + at]};
    }
    return x;
  }
}

STARINV_INSTANTIATE_MIXED(solve);

}  // namespace starinv
