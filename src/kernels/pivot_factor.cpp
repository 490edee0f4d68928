// The factorization of a pivot block.
#include "kernels/pivot.hpp"
#include "kernels/unblocked.hpp"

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

Index half(Index n) {
  return (n / 2 + largest_unblocked - 1) / largest_unblocked * largest_unblocked;
}

/// Makes a block of its strict lower triangle.
template <class T>
void complete_unit_lower(Dense<T> a) {
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = i; j < a.rows; ++j) a[i][j] = i == j ? 1 : 0;
  }
}

/// With both diagonal halves inverted and L₂₁ in place: (L⁻¹)₂₁ = -L₂₂⁻¹ L₂₁ L₁₁⁻¹.
template <class T>
void join_inverses(Dense<T> a, Index h, Dense<T> work, Scratch& scratch) {
  const Index rest = a.rows - h;
  multiply_triangular(a.block(h, 0, rest, h), a.block(0, 0, h, h), Op::none, work, scratch);
  gemm(-1, a.block(h, h, rest, rest), Op::none, work, Op::none, 0, a.block(h, 0, rest, h), scratch);
  clear(a.block(0, h, h, rest));
}

template <class T>
void invert_unit_lower(Dense<T> a, Scratch& scratch) {
  if (a.rows <= largest_unblocked) {
    invert_strict_lower(a, a.rows);
    return complete_unit_lower(a);
  }
  const Index h = half(a.rows);
  const Index rest = a.rows - h;
  invert_unit_lower(a.block(0, 0, h, h), scratch);
  invert_unit_lower(a.block(h, h, rest, rest), scratch);
  Scratch::Frame frame(scratch);
  join_inverses(a, h, take_dense<T>(frame, rest, h), scratch);
}

/// LDLᴴ without exchanges, which gives up on a null pivot or on growth. No definite block grows.
template <class T>
struct Unpivoted {
  Op op;
  Unblocked<T> unblocked;
  Scratch& scratch;

  /// Leaves L⁻¹ in the block and D⁻¹ in `inverse_d`.
  bool factor(Dense<T> a, T* inverse_d) const {
    if (a.rows <= largest_unblocked) {
      const bool stable = unblocked.factor(a, a.rows, inverse_d);
      complete_unit_lower(a);
      return stable;
    }
    const Index h = half(a.rows);
    const Index rest = a.rows - h;
    if (!factor(a.block(0, 0, h, h), inverse_d)) return false;
    Scratch::Frame frame(scratch);
    const Dense<T> scaled = take_dense<T>(frame, rest, h);
    const Dense<T> l = a.block(h, 0, rest, h);
    multiply_triangular(l, a.block(0, 0, h, h), op, scaled, scratch);
    bool grew = false;
    for (Index i = 0; i < rest; ++i) {
      for (Index j = 0; j < h; ++j) {
        l[i][j] = times(scaled[i][j], inverse_d[j]);
        grew |= magnitude(l[i][j]) * magnitude(scaled[i][j]) > unblocked.most;
      }
    }
    if (grew) return false;
    const Dense<T> trailing = a.block(h, h, rest, rest);
    gemm(-1, l, Op::none, scaled, op, 1, trailing, scratch, Triangle::lower);
    if (!factor(trailing, inverse_d + h)) return false;
    join_inverses(a, h, scaled, scratch);
    return true;
  }
};

template <class T>
void set_identity_order(Pivot<T> pivot) {
  for (Index j = 0; j < pivot.width; ++j) {
    pivot.subdiagonal()[j] = 0;
    pivot.order()[j] = j;
  }
}

/// Inverts the blocks of D, given its diagonal in the pivot block and its subdiagonal in `e`.
template <class T>
void invert_d(Pivot<T> pivot, const T* e, const int* exchanges, Op op, Stability stability) {
  const bool hermitian = op == Op::adjoint;
  const Dense<T> a = pivot.block();
  for (Index j = 0; j < pivot.width;) {
    const Index order = exchanges[j] > 0 ? 1 : 2;
    // In a block of order 2 the off-diagonal entry dominates.
    const bool null = !(magnitude(order == 1 ? a[j][j] : e[j]) > stability.limits.null);
    if (null) {
      for (Index i = j; i < j + order; ++i) {
        pivot.diagonal()[i] = 0;
        stability.verdicts[pivot.source(i)] |= verdict::null_pivot;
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

/// `original` holds the lower triangle of the block.
template <class T>
void bunch_kaufman(Pivot<T> pivot, Dense<T> original, Op op, Stability stability,
                   Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const int n = pivot.width;
  const int work_size = 64 * n;
  const Dense<T> by_columns = take_dense<T>(frame, n, n);
  T* e = frame.take<T>(n);
  int* exchanges = frame.take<int>(n);
  int singular_at = 0;  // invert_d() judges that.
  copy(original, Op::transpose, by_columns);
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
  invert_unit_lower(pivot.block(), scratch);
}

}  // namespace

template <class T>
void factor_pivot(Pivot<T> pivot, Op op, Stability stability, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Dense<T> a = pivot.block();
  const Dense<T> original = take_dense<T>(frame, a.rows, a.rows);
  copy(a, Op::none, original);
  double largest = 0;
  for (Index i = 0; i < a.rows; ++i) largest = std::max(largest, magnitude(a[i][i]));
  set_identity_order(pivot);
  const Unpivoted<T> unpivoted{op,
                               {.hermitian = op == Op::adjoint,
                                .null = stability.limits.null,
                                .most = growth_limit * largest},
                               scratch};
  if (stability.limits.always_exchange || !unpivoted.factor(a, pivot.diagonal()))
    bunch_kaufman(pivot, original, op, stability, scratch);
}

template <class T>
void adopt_pivot(Pivot<T> pivot, Scratch& scratch) {
  set_identity_order(pivot);
  for (Index j = 0; j < pivot.width; ++j) pivot.diagonal()[j] = T{1} / pivot.block()[j][j];
  invert_unit_lower(pivot.block(), scratch);
}

template void factor_pivot(Pivot<double>, Op, Stability, Scratch&);
template void factor_pivot(Pivot<Complex>, Op, Stability, Scratch&);
template void adopt_pivot(Pivot<double>, Scratch&);
template void adopt_pivot(Pivot<Complex>, Scratch&);

}  // namespace starinv
