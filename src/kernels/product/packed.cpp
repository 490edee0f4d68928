#include "kernels/product/packed.hpp"

#include <cstring>

namespace starinv {

template <class T>
void pack(Dense<T> b, Op op, Packed<T> to) {
  constexpr Index width = Packed<T>::panel_width;
  const Index whole = to.whole_columns();
  const Dense<T> last = to.panel(whole);
  if (op == Op::none) {
    STARINV_ASSERT(b.rows == to.rows && b.columns == to.columns);
    // A few rows at a time, so that both sides see runs of cache lines.
    constexpr Index together = 8;
    for (Index top = 0; top < to.rows; top += together) {
      const Index bottom = std::min(to.rows, top + together);
      for (Index j = 0; j < whole; j += width) {
        T* panel = to.panel(j).data;
        for (Offset k = top; k < bottom; ++k)
          std::memcpy(panel + k * width, b[k] + j, width * sizeof(T));
      }
    }
    for (Index j = 0; j < last.columns; ++j) {
      for (Index k = 0; k < to.rows; ++k) last[k][j] = b[k][whole + j];
    }
    return;
  }
  STARINV_ASSERT(b.columns == to.rows && b.rows == to.columns);
  const bool adjoint = op == Op::adjoint;
  for (Index j = 0; j < whole; j += width) {
    T* __restrict panel = to.panel(j).data;
    const T* __restrict from = b[j];
    for (Offset k = 0; k < to.rows; ++k) {
      for (Offset l = 0; l < width; ++l)
        panel[k * width + l] = conjugate_if(adjoint, from[l * b.stride + k]);
    }
  }
  for (Index j = 0; j < last.columns; ++j) {
    for (Index k = 0; k < to.rows; ++k) last[k][j] = conjugate_if(adjoint, b[whole + j][k]);
  }
}

template void pack(Dense<double>, Op, Packed<double>);
template void pack(Dense<Complex>, Op, Packed<Complex>);

}  // namespace starinv
