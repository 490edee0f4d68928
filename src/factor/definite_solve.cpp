#include "factor/definite_solve.hpp"

#include "factor/reorder.hpp"
#include "factor/substitution.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// The largest entry of the scaled residual. A NaN counts as infinite.
template <class T>
double residual_size(const FactorState<T>& state, const T* b, const T* x) {
  const Input<T>& input = *state.input;
  const PatternView& a = input.pattern();
  const auto fold = [&, rows = a.rows.data(), values = input.values.data(),
                     hermitian = input.hermitian()](T* sums, Offset e, Offset end) {
    for (Index j = e < end ? column_of_entry(a, e) : 0; e < end; ++j) {
      const T known = x[j];
      T mirrored = 0;
      for (const Offset stop = std::min(end, a.column_starts[j + 1]); e < stop; ++e) {
        sums[rows[e]] += times(values[e], known);
        if (rows[e] != j) mirrored += times(conjugate_if(hermitian, values[e]), x[rows[e]]);
      }
      sums[j] += mirrored;
    }
  };
  const Array<T> image = fold_rows<T>(a, state.analysis->threads(), fold, std::plus());
  double largest = 0;
  for (Index i = 0; i < a.n; ++i)
    largest = std::max(largest, magnitude(b[i] - image[i]) * input.scaling.rows[i]);
  return all_finite<T>(image.span()) ? largest : HUGE_VAL;
}

}  // namespace

template <class T>
bool takes_definite_solves(const FactorState<T>& state) {
  return state.comm().size() == 1 && state.determinant.definite() &&
         state.statistics.condition_estimate > 0 && state.solves != Solves::need_refinement;
}

template <class T>
bool solve_definite(const FactorState<T>& state, const T* b, T* x, Index columns, T* room) {
  const Dense<T> ordered{room, state.input->n(), columns};
  const ColumnSizes of_b = into_factor_order(state, b, ordered);
  substitute(state, ordered, Op::none, of_b.scaled);
  const ColumnSizes of_x = from_factor_order(state, ordered, x);
  double loss = 1;  // By which an error of the scaled solution may grow, relative to the user's.
  for (Index c = 0; c < columns; ++c) {
    if (!is_finite(of_x.given[c] + of_b.scaled[c])) return false;
    if (of_b.scaled[c] == 0) continue;
    loss = std::max(loss, state.determinant.largest_scale / of_x.given[c] * of_x.scaled[c]);
    if (state.solves != Solves::untried) continue;
    const Offset at = Offset{c} * ordered.rows;
    const bool stable = residual_size(state, b + at, x + at) <=
                        good_backward_error * std::max(of_x.scaled[c], of_b.scaled[c]);
    state.solves = stable ? Solves::are_stable : Solves::need_refinement;
    if (!stable) return false;
  }
  return doubt_of(state.statistics, state.determinant) * loss <=
         clear_below(state.analysis->options());
}

STARINV_INSTANTIATE(takes_definite_solves);
STARINV_INSTANTIATE(solve_definite);

}  // namespace starinv
