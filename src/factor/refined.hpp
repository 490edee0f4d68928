// Solves that are refined with residuals in double-double, by which all errors are measured. They
// work on the matrix as it was factored, with its scaling. All functions are collective.
#pragma once

#include "base/extended.hpp"
#include "state/factor.hpp"

namespace starinv {

/// This rank's rows of some vectors, stored by rows.
template <class T>
struct Vectors {
  Index rows = 0;
  Index columns = 0;
  std::vector<T> values = large_vector<T>(Offset{rows} * columns);

  T* operator[](Index i) { return values.data() + Offset{i} * columns; }
  const T* operator[](Index i) const { return values.data() + Offset{i} * columns; }
  Dense<T> dense() { return {values.data(), rows, columns}; }
};

template <class T>
using ExtendedVectors = Vectors<Extended<T>>;

template <class T>
Vectors<T> rounded(const ExtendedVectors<T>& x) {
  Vectors<T> result{x.rows, x.columns};
  std::ranges::transform(x.values, result.values.begin(), &Extended<T>::rounded);
  return result;
}

/// Those columns of the identity.
template <class T>
ExtendedVectors<T> unit_vectors(const Blocks<T>& of, std::span<const Index> columns) {
  ExtendedVectors<T> units{of.input->pattern().columns(), count(columns)};
  for (Index c = 0; c < units.columns; ++c) {
    const Index i = columns[c] - of.input->ranges[of.comm().rank()];
    if (i >= 0 && i < units.rows) units[i][c] = {1};
  }
  return units;
}

/// Adds sign op(M) x to the sums.
template <class T>
void add_product(const Input<T>& m, Op op, double sign, const Vectors<T>& x,
                 ExtendedVectors<T>& sums, int threads);

/// One pass through the factor, with no check.
template <class T>
Vectors<T> plain_solve(const FactorState<T>& factor, Vectors<T> b, Op op);

/// x less the plain solution for A x: what a step of refinement leaves of an error x.
template <class T>
Vectors<T> error_of_factor(const FactorState<T>& factor, const Vectors<T>& x);

/// A factor that leaves more of an error has not one right digit.
inline constexpr double slowest_rate = 0.5;

template <class T>
struct Refined {
  ExtendedVectors<T> x;
  Vectors<T> plain;  ///< Before any refinement.
  double error = 0;  ///< The worst column's, relative to its largest entry.
};

/// An error that leaves ten digits to entries that are 1e-10 of the largest.
inline constexpr double full_refinement = 1e-20;

/// X with op(A) X = B, refined until the error is below the goal or falls no more. With `units`,
/// one for each row, the error is also taken of the solution times these.
template <class T>
Refined<T> refined_solve(const FactorState<T>& factor, ExtendedVectors<T> b, Op op,
                         double goal = full_refinement, std::span<const double> units = {});

}  // namespace starinv
