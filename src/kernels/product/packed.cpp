#include "kernels/product/packed.hpp"

namespace starinv {

template <class T>
void pack(Dense<T> b, Op op, Packed<T> to) {
  if (op == Op::none) {
    STARINV_ASSERT(b.rows == to.rows && b.columns == to.columns);
    return pack_rows([b](Index k) { return b[k]; }, to);
  }
  constexpr Index width = Packed<T>::panel_width;
  const Index whole = to.whole_columns();
  const Dense<T> last = to.panel(whole);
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

STARINV_INSTANTIATE(pack);

}  // namespace starinv
