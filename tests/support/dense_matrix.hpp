// Small matrices held densely and whole on every rank, and LAPACK as the oracle for them.
#pragma once

#include <random>
#include <vector>

#include "starinv/starinv.hpp"
#include "support/world.hpp"

namespace starinv::test {

using Random = std::mt19937_64;

/// Always complex; a real matrix has no imaginary parts. Zeros are outside the pattern.
class DenseMatrix {
 public:
  explicit DenseMatrix(Index order, Symmetry kind = Symmetry::general)
      : n(order), symmetry(kind), values(static_cast<std::size_t>(order) * order) {}

  Complex& operator()(Index i, Index j) { return values[i + static_cast<std::size_t>(j) * n]; }
  Complex operator()(Index i, Index j) const { return values[i + static_cast<std::size_t>(j) * n]; }

  /// Also sets the entry across the diagonal, unless the matrix is general.
  void set(Index i, Index j, Complex value);
  double largest() const;

  Index n;
  Symmetry symmetry;
  std::vector<Complex> values;
};

DenseMatrix operator*(const DenseMatrix& a, const DenseMatrix& b);

/// a + weight b, marked as general.
DenseMatrix combined(const DenseMatrix& a, Complex weight, const DenseMatrix& b);

DenseMatrix adjoint(const DenseMatrix& a);

/// By LU with partial pivoting.
DenseMatrix dense_inverse(const DenseMatrix& a);

/// The same after refinement with residuals in extended precision, which leaves little but the
/// rounding of its entries.
DenseMatrix refined_inverse(const DenseMatrix& a);

/// The largest difference at these positions, over the oracle's largest entry. Collective.
template <class T>
double error_of(const PatternView& positions, const std::vector<T>& values,
                const DenseMatrix& oracle);

/// log det, whose imaginary part is the phase.
Complex dense_log_det(const DenseMatrix& a);

/// Ascending, of a real symmetric or Hermitian matrix.
std::vector<double> dense_eigenvalues(const DenseMatrix& a);

enum class Stored { lower, upper, both };

/// This rank's share of the columns. A general matrix always gives both triangles.
template <class T>
Matrix<T> share_of(const DenseMatrix& a, const Comm& comm, Stored stored = Stored::lower);

/// The whole of a distributed matrix, on every rank.
template <class T>
DenseMatrix densify(const MatrixView<T>& a, const Comm& comm);

/// Whether the values at these positions are the oracle's, within `tolerance` times its largest.
template <class T>
testing::AssertionResult agrees(const PatternView& positions, const std::vector<T>& values,
                                const DenseMatrix& oracle, double tolerance);

}  // namespace starinv::test
