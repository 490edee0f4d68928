// Sums of entries of the inverse, weighted by another matrix.
#include "extract/extract.hpp"
#include "sparse/predictors.hpp"

namespace starinv {

template <class T>
T trace_with(const InverseState<T>& state, const MatrixView<T>& b) {
  validate(b, "B");
  const Matrix<T> whole =
      b.symmetry == Symmetry::general ? Matrix<T>{} : both_triangles(b, state.comm());
  const MatrixView<T> weights = b.symmetry == Symmetry::general ? b : whole.view();
  const std::vector<T> z = extract_entries(state, weights.pattern);
  T sum = 0;
  for (std::size_t e = 0; e < z.size(); ++e) sum += times(z[e], weights.values[e]);
  return state.comm().sum(sum);
}

template <class T>
std::vector<T> predictor_variances(const InverseState<T>& state, const RowsView<T>& b) {
  const Input<T>& input = *state.input;
  validate(b, input.n());
  const Pattern pairs = predictor_pattern(input.n(), b.row_starts, b.columns);

  // For i > j, the pair's weight multiplies Z(i,j) + Z(j,i).
  std::vector<T> z = extract_entries(state, pairs);
  const std::vector<T> opposite = extract_entries(state, pairs, Facing::transposed);
  for_each_entry(pairs, [&](Offset e, Index i, Index j) {
    if (i != j) z[e] += opposite[e];
  });

  std::vector<T> variances(b.row_starts.empty() ? 0 : b.row_starts.size() - 1);
  parallel_for(state.analysis->threads(), count(variances), 4096, [&](Offset begin, Offset end) {
    for (Offset row = begin; row < end; ++row) {
      for (Offset q = b.row_starts[row]; q < b.row_starts[row + 1]; ++q) {
        const Index j = b.columns[q];
        const auto first = pairs.rows.begin() + pairs.column_starts[j];
        const auto last = pairs.rows.begin() + pairs.column_starts[j + 1];
        for (Offset p = b.row_starts[row]; p < b.row_starts[row + 1]; ++p) {
          if (b.columns[p] < j) continue;
          const auto e = std::lower_bound(first, last, b.columns[p]) - pairs.rows.begin();
          variances[row] += times(times(b.values[p], b.values[q]), z[e]);
        }
      }
    }
  });
  return variances;
}

STARINV_INSTANTIATE(trace_with);
STARINV_INSTANTIATE(predictor_variances);

}  // namespace starinv
