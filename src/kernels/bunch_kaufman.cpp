#include "kernels/exchanges.hpp"

// The last argument is the length of the Fortran string.
extern "C" {
void dsytrf_rk_(const char*, const int*, double*, const int*, double*, int*, double*, const int*,
                int*, std::size_t);
void zsytrf_rk_(const char*, const int*, starinv::Complex*, const int*, starinv::Complex*, int*,
                starinv::Complex*, const int*, int*, std::size_t);
void zhetrf_rk_(const char*, const int*, starinv::Complex*, const int*, starinv::Complex*, int*,
                starinv::Complex*, const int*, int*, std::size_t);
}

namespace starinv {
namespace {

/// Inverts the blocks of D, given its diagonal in the pivot block and its subdiagonal in `e`.
template <class T>
void invert_d(Pivot<T> pivot, const T* e, const int* exchanges, Op op, Stability stability) {
  const bool hermitian = op == Op::adjoint;
  const Dense<T> a = pivot.block();
  for (Index j = 0; j < pivot.width;) {
    const Index order = exchanges[j] > 0 ? 1 : 2;
    // In a block of order 2 the off-diagonal entry dominates.
    const bool null = !(magnitude(order == 1 ? a[j][j] : e[j]) > stability.policy.smallest);
    if (null) {
      for (Index i = j; i < j + order; ++i) {
        pivot.diagonal()[i] = 1 / stand_in_pivot;
        stability.findings->add(
            {stability.first_column + pivot.source(i), -1, 0, Finding::null_row});
      }
    } else if (order == 1) {
      pivot.diagonal()[j] = T{1} / a[j][j];
    } else {
      const T determinant = a[j][j] * a[j + 1][j + 1] - e[j] * conjugate_if(hermitian, e[j]);
      pivot.diagonal()[j] = a[j + 1][j + 1] / determinant;
      pivot.diagonal()[j + 1] = a[j][j] / determinant;
      pivot.subdiagonal()[j] = -e[j] / determinant;
    }
    j += order;
  }
}

}  // namespace

template <class T>
void factor_by_bunch_kaufman(Pivot<T> pivot, Op op, Stability stability, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const int n = pivot.width;
  const int work_size = 64 * n;
  const Dense<T> by_columns = take_dense<T>(frame, n, n);
  T* e = frame.take<T>(n);
  int* exchanges = frame.take<int>(n);
  int singular_at = 0;  // invert_d() judges that.
  copy(pivot.block(), Op::transpose, by_columns);
  const auto lapack = [&] {
    if constexpr (is_complex<T>) {
      return op == Op::adjoint ? zhetrf_rk_ : zsytrf_rk_;
    } else {
      return dsytrf_rk_;
    }
  }();
  lapack("L", &n, by_columns.data, &n, e, exchanges, frame.take<T>(work_size), &work_size,
         &singular_at, 1);
  copy(by_columns, Op::transpose, pivot.block());
  for (Index j = 0; j < n; ++j)
    std::swap(pivot.order()[j], pivot.order()[std::abs(exchanges[j]) - 1]);
  invert_d(pivot, e, exchanges, op, stability);
}

STARINV_INSTANTIATE(factor_by_bunch_kaufman);

}  // namespace starinv
