// The factorization of a pivot block.
#include <vector>

#include "kernels/pivot.hpp"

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

constexpr Index unblocked = 12;

Index half(Index n) { return (n / 2 + unblocked - 1) / unblocked * unblocked; }

/// The strict lower triangle holds a unit L; the whole block becomes L⁻¹.
template <class T>
void invert_unblocked(Dense<T> a) {
  for (Index i = 0; i < a.rows; ++i) {
    T* row = a[i];
    for (Index k = 0; k < i; ++k) {
      const T l = row[k];
      for (Index j = 0; j < k; ++j) row[j] -= times(l, a[k][j]);
      row[k] = -l;
    }
    row[i] = 1;
    std::fill(row + i + 1, row + a.rows, T{});
  }
}

/// With both diagonal halves inverted and L₂₁ in place: (L⁻¹)₂₁ = -L₂₂⁻¹ L₂₁ L₁₁⁻¹.
template <class T>
void join_inverses(Dense<T> a, Index h, Dense<T> work) {
  const Index rest = a.rows - h;
  multiply_triangular(a.block(h, 0, rest, h), a.block(0, 0, h, h), Op::none, work);
  gemm(-1, a.block(h, h, rest, rest), Op::none, work, Op::none, 0, a.block(h, 0, rest, h));
  clear(a.block(0, h, h, rest));
}

template <class T>
void invert_unit_lower(Dense<T> a) {
  if (a.rows <= unblocked) return invert_unblocked(a);
  const Index h = half(a.rows);
  const Index rest = a.rows - h;
  invert_unit_lower(a.block(0, 0, h, h));
  invert_unit_lower(a.block(h, h, rest, rest));
  std::vector<T> work(Offset{rest} * h);
  join_inverses(a, h, Dense<T>{work.data(), rest, h});
}

/// LDLᴴ without exchanges, which gives up on a null pivot or on growth. No definite block grows.
template <class T>
struct Unpivoted {
  Op op;
  double null;
  double most;  ///< Bound on |l|² |d|.
  Scratch& scratch;

  /// Leaves L⁻¹ in the block and D⁻¹ in `inverse_d`.
  bool factor(Dense<T> a, T* inverse_d) const {
    if (a.rows <= unblocked) return factor_unblocked(a, inverse_d);
    const Index h = half(a.rows);
    const Index rest = a.rows - h;
    if (!factor(a.block(0, 0, h, h), inverse_d)) return false;
    Scratch::Frame frame(scratch);
    const Dense<T> scaled = take_dense<T>(frame, rest, h);
    const Dense<T> l = a.block(h, 0, rest, h);
    multiply_triangular(l, a.block(0, 0, h, h), op, scaled);
    bool grew = false;
    for (Index i = 0; i < rest; ++i) {
      for (Index j = 0; j < h; ++j) {
        l[i][j] = times(scaled[i][j], inverse_d[j]);
        grew |= magnitude(l[i][j]) * magnitude(scaled[i][j]) > most;
      }
    }
    if (grew) return false;
    const Dense<T> trailing = a.block(h, h, rest, rest);
    gemm_lower(-1, l, Op::none, scaled, op, 1, trailing);
    if (!factor(trailing, inverse_d + h)) return false;
    join_inverses(a, h, scaled);
    return true;
  }

  bool factor_unblocked(Dense<T> a, T* inverse_d) const {
    const bool hermitian = op == Op::adjoint;
    T column[unblocked];
    for (Index k = 0; k < a.rows; ++k) {
      const T d = hermitian ? std::real(a[k][k]) : a[k][k];
      if (!(magnitude(d) > null)) return false;
      inverse_d[k] = is_complex<T> ? conjugate(d) / std::norm(d) : 1 / std::real(d);
      for (Index i = k + 1; i < a.rows; ++i) {
        column[i] = conjugate_if(hermitian, a[i][k]);
        const T l = a[i][k] = times(a[i][k], inverse_d[k]);
        if (magnitude(l) * magnitude(column[i]) > most) return false;
        for (Index j = k + 1; j <= i; ++j) a[i][j] -= times(l, column[j]);
      }
    }
    invert_unblocked(a);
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
  invert_unit_lower(pivot.block());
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
  const Unpivoted<T> unpivoted{op, stability.limits.null, 4 * largest, scratch};
  if (stability.limits.always_exchange || !unpivoted.factor(a, pivot.diagonal()))
    bunch_kaufman(pivot, original, op, stability, scratch);
}

template <class T>
void adopt_pivot(Pivot<T> pivot) {
  set_identity_order(pivot);
  for (Index j = 0; j < pivot.width; ++j) pivot.diagonal()[j] = T{1} / pivot.block()[j][j];
  invert_unit_lower(pivot.block());
}

template void factor_pivot(Pivot<double>, Op, Stability, Scratch&);
template void factor_pivot(Pivot<Complex>, Op, Stability, Scratch&);
template void adopt_pivot(Pivot<double>);
template void adopt_pivot(Pivot<Complex>);

}  // namespace starinv
