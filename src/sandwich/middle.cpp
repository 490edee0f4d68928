#include "sandwich/middle.hpp"

#include "factor/factorize.hpp"
#include "sparse/columns.hpp"

namespace starinv {

template <class T>
Middle<T> scaled_middle(const FactorState<T>& factor, const MatrixView<T>& b, Order right) {
  const Input<T>& a = *factor.input;
  Matrix<T> moved;
  const bool moves = ranges_of(b.pattern, factor.comm()) != a.ranges;
  if (moves) moved = summed_into(b, a.ranges, factor.comm());
  const auto input = take_input(*factor.analysis, moves ? moved.view() : b, Factorizer::automatic);
  Scaling& scaling = input->scaling = {on_lines_of(*input, a, a.scaling.rows)};
  if (right == Order::columns)
    scaling.distinct_columns = on_lines_of(*input, a, a.scaling.columns());

  double largest = 0;
  for_each_entry(input->pattern(), [&](Offset e, Index i, Index j) {
    largest =
        std::max(largest, magnitude(input->values[e]) * scaling.rows[i] * scaling.columns()[j]);
  });
  largest = factor.comm().max(largest);
  // With its largest entry near 1, what is flushed to zero is negligible.
  constexpr double far = 0x1p100;
  if (largest == 0 || (largest > 1 / far && largest < far)) return {input, 1, largest};
  const double unit = std::ldexp(1.0, std::clamp(std::ilogb(largest), -1022, 1022));
  for (T& value : input->values.span()) value /= unit;
  return {input, unit, largest / unit};
}

STARINV_INSTANTIATE(scaled_middle);

}  // namespace starinv
