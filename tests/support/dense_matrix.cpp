#include "support/dense_matrix.hpp"

#include <numbers>

#include "kernels/blas.hpp"
#include "kernels/dense.hpp"
#include "sparse/distributed.hpp"
#include "sparse/entries.hpp"

extern "C" {
using starinv::Complex;
void zgetrf_(const int*, const int*, Complex*, const int*, int*, int*);
void zgetrs_(const char*, const int*, const int*, const Complex*, const int*, const int*, Complex*,
             const int*, int*, std::size_t);
void zheev_(const char*, const char*, const int*, Complex*, const int*, double*, Complex*,
            const int*, double*, int*, std::size_t, std::size_t);
}

namespace starinv::test {
namespace {

std::vector<int> factor_lu(DenseMatrix& a) {
  std::vector<int> exchanges(a.n);
  int status = 0;
  zgetrf_(&a.n, &a.n, a.values.data(), &a.n, exchanges.data(), &status);
  EXPECT_EQ(status, 0) << "the oracle finds the matrix singular";
  return exchanges;
}

}  // namespace

void DenseMatrix::set(Index i, Index j, Complex value) {
  const bool hermitian = symmetry == Symmetry::hermitian;
  if (hermitian && i == j) value = value.real();
  (*this)(i, j) = value;
  if (symmetry != Symmetry::general) (*this)(j, i) = conjugate_if(hermitian, value);
}

double DenseMatrix::largest() const {
  double most = 0;
  for (const Complex value : values) most = std::max(most, std::abs(value));
  return most;
}

DenseMatrix operator*(const DenseMatrix& a, const DenseMatrix& b) {
  const SerialBlas serial;
  const Complex one = 1;
  const Complex zero = 0;
  DenseMatrix product(a.n);
  cblas_zgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, a.n, a.n, a.n, &one, a.values.data(), a.n,
              b.values.data(), a.n, &zero, product.values.data(), a.n);
  return product;
}

DenseMatrix combined(const DenseMatrix& a, Complex weight, const DenseMatrix& b) {
  DenseMatrix sum(a.n);
  for (std::size_t e = 0; e < sum.values.size(); ++e)
    sum.values[e] = a.values[e] + weight * b.values[e];
  return sum;
}

DenseMatrix adjoint(const DenseMatrix& a) {
  DenseMatrix result(a.n, a.symmetry);
  for (Index j = 0; j < a.n; ++j) {
    for (Index i = 0; i < a.n; ++i) result(j, i) = std::conj(a(i, j));
  }
  return result;
}

DenseMatrix dense_inverse(const DenseMatrix& a) {
  const SerialBlas serial;
  DenseMatrix lu = a;
  const std::vector<int> exchanges = factor_lu(lu);
  DenseMatrix inverse(a.n, a.symmetry);
  for (Index i = 0; i < a.n; ++i) inverse(i, i) = 1;
  int status = 0;
  zgetrs_("N", &a.n, &a.n, lu.values.data(), &a.n, exchanges.data(), inverse.values.data(), &a.n,
          &status, 1);
  return inverse;
}

DenseMatrix refined_inverse(const DenseMatrix& a) {
  using Long = std::complex<long double>;
  DenseMatrix z = dense_inverse(a);
  for (int step = 0; step < 2; ++step) {
    DenseMatrix residual(a.n);
    std::vector<Long> sums(a.values.size());
    for (Index k = 0; k < a.n; ++k) {
      for (Index i = 0; i < a.n; ++i) {
        if (a(i, k) == 0.0) continue;
        for (Index j = 0; j < a.n; ++j) sums[i + j * a.n] -= Long(a(i, k)) * Long(z(k, j));
      }
    }
    for (Index i = 0; i < a.n; ++i) sums[i + i * a.n] += 1;
    std::ranges::transform(sums, residual.values.begin(), [](Long x) { return Complex(x); });
    const DenseMatrix correction = z * residual;
    std::ranges::transform(z.values, correction.values, z.values.begin(), std::plus());
  }
  return z;
}

template <class T>
double error_of(const PatternView& positions, const std::vector<T>& values,
                const DenseMatrix& oracle) {
  double error = 0;
  for_each_entry(positions, [&](Offset e, Index i, Index j) {
    error = std::max(error, is_finite(values[e]) ? std::abs(values[e] - oracle(i, j)) : HUGE_VAL);
  });
  return world().max(error) / oracle.largest();
}
template double error_of(const PatternView&, const std::vector<double>&, const DenseMatrix&);
template double error_of(const PatternView&, const std::vector<Complex>&, const DenseMatrix&);

Complex dense_log_det(const DenseMatrix& a) {
  const SerialBlas serial;
  DenseMatrix lu = a;
  const std::vector<int> exchanges = factor_lu(lu);
  Complex sum = 0;
  for (Index i = 0; i < a.n; ++i)
    sum += std::log(lu(i, i)) + Complex(0, exchanges[i] == i + 1 ? 0 : std::numbers::pi);
  return sum;
}

std::vector<double> dense_eigenvalues(const DenseMatrix& a) {
  const SerialBlas serial;
  DenseMatrix copy = a;
  const int size = 64 * a.n;
  std::vector<double> eigenvalues(a.n);
  std::vector<Complex> work(size);
  std::vector<double> real_work(size);
  int status = 0;
  zheev_("N", "L", &a.n, copy.values.data(), &a.n, eigenvalues.data(), work.data(), &size,
         real_work.data(), &status, 1, 1);
  EXPECT_EQ(status, 0);
  return eigenvalues;
}

template <class T>
Matrix<T> share_of(const DenseMatrix& a, const Comm& comm, Stored stored) {
  if (a.symmetry == Symmetry::general) stored = Stored::both;
  const ColumnRanges ranges = even_ranges(a.n, comm.size());
  Matrix<T> share{{a.n, ranges[comm.rank()]}, {}, a.symmetry};
  for (Index j = ranges[comm.rank()]; j < ranges[comm.rank() + 1]; ++j) {
    for (Index i = stored == Stored::lower ? j : 0; i < (stored == Stored::upper ? j + 1 : a.n);
         ++i) {
      if (a(i, j) == 0.0) continue;
      share.pattern.rows.push_back(i);
      if constexpr (is_complex<T>) {
        share.values.push_back(a(i, j));
      } else {
        share.values.push_back(a(i, j).real());
      }
    }
    share.pattern.column_starts.push_back(count(share.values));
  }
  return share;
}

template <class T>
DenseMatrix densify(const MatrixView<T>& a, const Comm& comm) {
  const Matrix<T> whole = both_triangles(a, comm);
  DenseMatrix dense(a.pattern.n, a.symmetry);
  for_each_entry(whole.pattern, [&](Offset e, Index i, Index j) { dense(i, j) = whole.values[e]; });
  comm.reduce<Complex>(Comm::Op::sum, dense.values);
  return dense;
}

template <class T>
testing::AssertionResult agrees(const PatternView& positions, const std::vector<T>& values,
                                const DenseMatrix& oracle, double tolerance) {
  if (values.size() != positions.rows.size())
    return testing::AssertionFailure() << "wrong number of values";
  const double limit = tolerance * oracle.largest();
  auto result = testing::AssertionSuccess();
  for_each_entry(positions, [&](Offset e, Index i, Index j) {
    if (!result || std::abs(values[e] - oracle(i, j)) <= limit) return;
    result = testing::AssertionFailure()
             << "entry (" << i << ", " << j << ") is " << values[e] << ", off by "
             << std::abs(values[e] - oracle(i, j)) << ", above " << limit;
  });
  return result;
}

template Matrix<double> share_of(const DenseMatrix&, const Comm&, Stored);
template Matrix<Complex> share_of(const DenseMatrix&, const Comm&, Stored);
template DenseMatrix densify(const MatrixView<double>&, const Comm&);
template DenseMatrix densify(const MatrixView<Complex>&, const Comm&);
template testing::AssertionResult agrees(const PatternView&, const std::vector<double>&,
                                         const DenseMatrix&, double);
template testing::AssertionResult agrees(const PatternView&, const std::vector<Complex>&,
                                         const DenseMatrix&, double);

}  // namespace starinv::test
