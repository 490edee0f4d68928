// Least-squares fits by Σ 2 Re[w_k / (x - z_k)], and the moves of the z_k that improve them.
#pragma once

#include <vector>

#include "density/aaa.hpp"

namespace starinv {

/// Keeps a pole away from the real axis, which bounds the condition of H - zS. Deep in a gap it
/// stays higher, which costs nothing and spares the factorization its pivoting.
Complex lifted(Complex pole, Interval gap);

/// The damping penalises large terms, whose cancellation would magnify the errors of inversion.
class PoleFit {
 public:
  /// Keeps a reference to the samples.
  PoleFit(const Samples& samples, std::vector<Complex> poles, double damping);

  const std::vector<Complex>& poles() const { return poles_; }
  Complex weight(int pole, int function) const;

  /// The sum over the poles of the largest modulus that each one's term could have.
  double amplification(int function) const;

  /// The largest error of any function at other samples of them, on the same interval.
  double error_at(const Samples& others) const;
  double error() const { return error_at(*samples_); }

  /// The 2-norm of all errors at the fitted samples, the penalty included.
  double residual() const { return residual_; }

  /// After a Levenberg-Marquardt step of the poles, which is the shorter the larger `caution` is.
  PoleFit moved(double caution) const;

  /// Without the pole whose loss costs least, once `skipped` such poles are passed over.
  PoleFit pruned(int skipped) const;

  /// With one pole fewer, and the far ones spread to close the hole. They form a ladder of about
  /// even ratios, along which moved() shifts many of them only slowly. It takes three poles.
  PoleFit thinned() const;

 private:
  void refine();
  Table errors_at(const Samples& others) const;
  double distance(int pole) const;
  Table basis(const std::vector<double>& points, int more_columns) const;
  Table triangle_for(Table columns, const Table& functions) const;
  Table linearized() const;

  const Samples* samples_;
  std::vector<Complex> poles_;
  double damping_;
  Table triangle_;      ///< R of [basis, functions].
  Table coefficients_;  ///< A column a function; rows 2k and 2k + 1 belong to pole k.
  double residual_ = 0;
};

}  // namespace starinv
