#include "factor/factorize.hpp"
#include "layout/locator.hpp"

namespace starinv {
namespace {

/// A product that neither overflows nor needs a logarithm for each factor.
template <class T>
class LongProduct {
 public:
  void multiply(T factor) {
    mantissa_ = times(mantissa_, factor);
    if (const double size = magnitude(mantissa_); size > 1e100 || size < 1e-100) {
      log_ += std::log(size);
      mantissa_ /= size;
    }
  }
  double log_abs() const { return log_ + std::log(std::abs(mantissa_)); }
  Complex phase() const { return mantissa_ / std::abs(mantissa_); }

 private:
  T mantissa_ = 1;
  double log_ = 0;
};

/// Multiplies in det(D⁻¹), and returns how many of D's eigenvalues are negative if D is Hermitian.
template <class T>
Index visit_pivot(Pivot<T> pivot, Symmetry symmetry, LongProduct<T>& product) {
  const bool hermitian = symmetry == Symmetry::hermitian;
  Index negative = 0;
  for (Index j = 0; j < pivot.width; ++j) {
    const T e = pivot.subdiagonal()[j];
    T determinant = pivot.diagonal()[j];
    if (e != T{}) {
      // Bunch-Kaufman takes a block of order 2 only if it is indefinite.
      determinant = determinant * pivot.diagonal()[++j] - e * conjugate_if(hermitian, e);
    }
    if (std::real(determinant) < 0) ++negative;
    product.multiply(determinant);
  }
  return negative;
}

/// Of the permutation that takes the factor's columns to its rows.
int matching_sign(const Plan& plan) {
  std::vector<Index> target(plan.matched_rows.size());
  for (Index i = 0; i < count(target); ++i)
    target[plan.column_positions()[i]] = plan.matched_rows[i];
  int sign = 1;
  for (Index i = 0; i < count(target); ++i) {
    for (; target[i] != i; sign = -sign) std::swap(target[i], target[target[i]]);
  }
  return sign;
}

}  // namespace

template <class T>
Determinant determinant_of(const FactorState<T>& state) {
  const Input<T>& input = *state.input;
  const Structure& structure = state.plan->structure();
  const Comm& comm = state.comm();
  // 1 / det(A) = det(D⁻¹) det(row scaling) det(column scaling)
  LongProduct<T> inverse;
  Index negative = 0;
  for (Index k = 0; k < structure.supernodes(); ++k) {
    const Location at = pivot_location(state.layout(), k, 0);
    if (at.rank != comm.rank()) continue;
    negative += visit_pivot(Pivot<T>{&state.storage[at.offset], structure.width(k)}, input.symmetry,
                            inverse);
  }
  for (Index i = input.ranges[comm.rank()]; i < input.ranges[comm.rank() + 1]; ++i) {
    inverse.multiply(input.scaling.rows[i]);
    inverse.multiply(input.scaling.columns()[i]);
  }

  Determinant determinant{-comm.sum(inverse.log_abs()), matching_sign(*state.plan), std::nullopt};
  for (const Complex phase : comm.all_gather(inverse.phase()))
    determinant.phase *= std::conj(phase);
  if (input.hermitian() || (!is_complex<T> && !input.general())) {
    negative = comm.sum(negative);
    determinant.inertia = Inertia{structure.n() - negative, negative, 0};
    determinant.phase = negative % 2 == 0 ? 1 : -1;
  }
  return determinant;
}

template Determinant determinant_of(const FactorState<double>&);
template Determinant determinant_of(const FactorState<Complex>&);

}  // namespace starinv
