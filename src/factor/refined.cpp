#include "factor/refined.hpp"

#include "factor/substitution.hpp"

namespace starinv {
namespace {

constexpr int most_steps = 40;

/// Adds to some columns of the sums. Both arrays are on the lines.
template <class T>
void add_to_columns(const Input<T>& m, Op op, double sign, const Vectors<T>& x,
                    ExtendedVectors<T>& sums, Offset first, Offset end) {
  const double* rows = m.scaling.rows.data();
  const double* columns = m.scaling.columns().data();
  for_each_entry(m.pattern(), [&](Offset e, Index i, Index j) {
    const auto add = [&](Index row, Index column, bool conjugated) {
      if (op != Op::none) std::swap(row, column);
      const auto scaled = [&](T value) {
        return conjugate_if(conjugated != (op == Op::adjoint), value) * rows[i] * columns[j] * sign;
      };
      Extended<T>* __restrict to = sums[row];
      const T* __restrict from = x[column];
      const T high = scaled(m.values[e]);
      for (Offset c = first; c < end; ++c) to[c].add_product(high, from[c]);
      if (m.remainders.size() == 0) return;
      const T low = scaled(m.remainders[e]);
      for (Offset c = first; c < end; ++c) to[c].low += times(low, from[c]);
    };
    add(i, j, false);
    if (i != j && !m.general()) add(j, i, m.hermitian());
  });
}

/// The largest entry of each column, and after these, the same in the units.
template <class T>
std::vector<double> sizes_in(std::span<const double> units, Vectors<T>& x,
                             const AnalysisState& analysis) {
  std::vector<double> sizes = column_sizes(x.dense(), analysis.threads(), analysis.comm());
  if (!analysis.comm().any(!units.empty())) return sizes;
  Vectors<T> weighted = x;
  for (Index i = 0; i < x.rows; ++i) {
    for (Index c = 0; c < x.columns; ++c) weighted[i][c] *= units[i];
  }
  std::ranges::copy(column_sizes(weighted.dense(), analysis.threads(), analysis.comm()),
                    std::back_inserter(sizes));
  return sizes;
}

}  // namespace

template <class T>
void add_product(const Input<T>& m, Op op, double sign, const Vectors<T>& x,
                 ExtendedVectors<T>& sums, int threads) {
  const Index lines = m.pattern().n;
  const Index first = m.pattern().first_column;
  const auto add_all = [&](const Vectors<T>& from, ExtendedVectors<T>& to) {
    constexpr Offset vector_width = 8;
    const Offset strip = (x.columns + threads * vector_width - 1) / (threads * vector_width);
    const bool small = entries_of(m.pattern()) < entries_per_piece / 8;
    parallel_for(small ? 1 : threads, x.columns, strip * vector_width,
                 [&](Offset begin, Offset end) {
                   with_fast_fma([&] { add_to_columns(m, op, sign, from, to, begin, end); });
                 });
  };
  if (m.ranges.size() == 2) return add_all(x, sums);
  Vectors<T> on_lines{lines, x.columns};
  ExtendedVectors<T> all{lines, x.columns};
  std::ranges::copy(x.values, on_lines[first]);
  std::ranges::copy(sums.values, all[first]);
  m.shared().refresh(on_lines[0], x.columns);
  add_all(on_lines, all);
  m.shared().collect(all[0], std::plus(), x.columns);
  std::copy_n(all[first], sums.values.size(), sums[0]);
}

template <class T>
Vectors<T> plain_solve(const FactorState<T>& factor, Vectors<T> b, Op op) {
  Vectors<T> ordered{factor.plan->structure().n(), b.columns};
  const bool turned = op != Op::none;
  factor.route_of_pivots(turned ? Order::columns : Order::rows).fetch(b[0], ordered[0], b.columns);
  substitute(factor, ordered.dense(), op);
  factor.route_of_pivots(turned ? Order::rows : Order::columns)
      .deliver(
          ordered[0], b[0], [](T, T found) { return found; }, b.columns);
  return b;
}

template <class T>
Vectors<T> error_of_factor(const FactorState<T>& factor, const Vectors<T>& x) {
  ExtendedVectors<T> image{x.rows, x.columns};
  add_product(*factor.input, Op::none, 1, x, image, factor.analysis->threads());
  Vectors<T> error = plain_solve(factor, rounded(image), Op::none);
  std::ranges::transform(x.values, error.values, error.values.begin(), std::minus());
  return error;
}

// The residual is only ever updated, by the product with each correction, which is exact.
template <class T>
Refined<T> refined_solve(const FactorState<T>& factor, ExtendedVectors<T> b, Op op, double goal,
                         std::span<const double> units) {
  const AnalysisState& analysis = *factor.analysis;
  double slowest = 0;
  Refined<T> result{{b.rows, b.columns}, plain_solve(factor, rounded(b), op)};
  Vectors<T> change = result.plain;
  const std::vector<double> sizes = sizes_in(units, change, analysis);
  std::vector<double> last = sizes;
  for (int step = 0;; ++step) {
    for (std::size_t at = 0; at < b.values.size(); ++at) result.x.values[at].add(change.values[at]);
    // The first correction is no measure of the rate, if the solution is far below the inverse.
    const bool stalled = step > 1 && !(slowest < slowest_rate);
    if ((step > 0 && result.error <= goal) || stalled || step == most_steps) return result;
    add_product(*factor.input, op, -1, change, b, analysis.threads());
    for (Extended<T>& entry : b.values) entry = entry.tidy();
    change = plain_solve(factor, rounded(b), op);
    const std::vector<double> now = sizes_in(units, change, analysis);
    result.error = slowest = 0;
    for (std::size_t c = 0; c < now.size(); ++c) {
      if (now[c] == 0) continue;
      const double rate = is_finite(now[c] + last[c]) ? now[c] / last[c] : HUGE_VAL;
      const double error = rate < slowest_rate ? now[c] / sizes[c] * rate / (1 - rate)
                           : is_finite(rate)   ? now[c] / sizes[c] * most_steps
                                               : HUGE_VAL;
      result.error = std::max(result.error, error);
      if (now[c] > goal * sizes[c] || step == 0) slowest = std::max(slowest, rate);
    }
    last = now;
  }
}

STARINV_INSTANTIATE(add_product);
STARINV_INSTANTIATE(plain_solve);
STARINV_INSTANTIATE(error_of_factor);
STARINV_INSTANTIATE(refined_solve);

}  // namespace starinv
