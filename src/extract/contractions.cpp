// Sums of entries of the inverse, weighted by another matrix.
#include <algorithm>
#include <numeric>

#include "base/clock.hpp"
#include "extract/extract.hpp"

namespace starinv {

template <class T>
T trace_of(const Blocks<T>& state, std::span<const T> diagonal) {
  const Input<T>& input = *state.input;
  const Index unknowns = input.n() - state.analysis->options().multipliers;
  const Index counted =
      std::clamp(unknowns - input.ranges[state.comm().rank()], 0, count(diagonal));
  return state.comm().sum(std::reduce(diagonal.begin(), diagonal.begin() + counted));
}

template <class T>
T extract_trace(const InverseState<T>& state) {
  return trace_of<T>(state, extract_diagonal(state));
}

template <class T, class U>
Summed<U> column_products(const InverseState<T>& state, const MatrixView<U>& b) {
  const std::vector<T> z = read_checked(state, *state.analysis->patterns.admit(b.pattern, "B"));
  const Index columns = b.pattern.columns();
  Summed<U> sums{std::vector<U>(columns), std::vector<double>(columns)};
  for_each_entry(b.pattern, [&](Offset e, Index, Index j) {
    const U term = times(U{z[e]}, b.values[e]);
    sums.values[j - b.pattern.first_column] += term;
    sums.sizes[j - b.pattern.first_column] += magnitude(term);
  });
  return sums;
}

template <class T, class U>
Summed<U> quadratic_forms(const InverseState<T>& state, const RowsView<U>& b,
                          const PatternView& pairs, KnownPattern& known) {
  const std::vector<T> z = read_checked(state, known);
  const bool general = state.input->general();
  const bool hermitian = state.input->hermitian();
  const Index rows = std::max(0, count(b.row_starts) - 1);
  Summed<U> forms{std::vector<U>(rows), std::vector<double>(rows)};
  parallel_for(state.analysis->threads(), rows, 4096, [&](Offset begin, Offset end) {
    for (Offset row = begin; row < end; ++row) {
      for (Offset q = b.row_starts[row]; q < b.row_starts[row + 1]; ++q) {
        const Index j = b.columns[q];
        for (Offset p = b.row_starts[row]; p < b.row_starts[row + 1]; ++p) {
          const Index i = b.columns[p];
          if (i < j && !general) continue;
          const T entry = z[place_of(pairs, i, j)];
          const U weight = times(b.values[p], conjugate(b.values[q]));
          U term = times(weight, U{entry});
          if (i != j && !general)
            term += times(conjugate(weight), U{conjugate_if(hermitian, entry)});
          forms.values[row] += term;
          forms.sizes[row] += magnitude(term);
        }
      }
    }
  });
  return forms;
}

template <class T>
InversionRecord record_of(const InverseState<T>& state, std::optional<Complex> trace) {
  InversionRecord record{state.plan,       state.input->symmetry, state.paths,
                         state.statistics, state.check,           trace};
  const Stopwatch watch;
  // With matched rows, the diagonal of the inverse does not lie in the diagonal blocks.
  const bool of_blocks = state.plan->matched() && state.input->of_blocks;
  if (!trace && !state.paths && !state.refusal && !of_blocks) record.trace = extract_trace(state);
  record.trace_seconds = state.comm().max(watch.seconds());
  return record;
}

STARINV_INSTANTIATE(trace_of);
STARINV_INSTANTIATE(extract_trace);
STARINV_INSTANTIATE_MIXED(column_products);
STARINV_INSTANTIATE_MIXED(quadratic_forms);
STARINV_INSTANTIATE(record_of);

}  // namespace starinv
