// Pole expansions of the Fermi function and its relatives, in x = (E - μ) / kT:
//
//   g(x) ≈ Σ 2 Re[w_k / (x - z_k)],  with Im z_k ≥ 1.
//
// There is no constant term, which would cost an inverse of S; a far pole plays its part.
#pragma once

#include <functional>
#include <limits>
#include <vector>

#include "density/interval.hpp"
#include "starinv/matrix.hpp"

namespace starinv {

/// f(x) = 1 / (1 + exp(x)).
double fermi(double x);
/// x f(x), from which E f = μ f + kT x f.
double fermi_energy(double x);
/// -log(1 + exp(-x)).
double fermi_free_energy(double x);

/// The unit of errors: 1, or about the occupation at the `lowest` x if all states lie above μ.
double largest_occupation(double lowest);

struct PoleOptions {
  double lowest = 0;  ///< The interval of x.
  double highest = 0;
  /// Bounds each function's error over its largest modulus on the interval, or the largest
  /// occupation if that is larger.
  double tolerance = 1e-8;
  bool energies = false;   ///< Serve fermi_energy and fermi_free_energy too.
  double shift_range = 0;  ///< Serve each function at x - d too, for |d| up to this; at most 5.
  /// Takes the place of a function's largest modulus in `tolerance`, if it is smaller.
  double energy_unit = std::numeric_limits<double>::infinity();
  Interval gap{};                ///< Of x. Nothing is fitted there, if it lies inside the interval.
  bool thorough = false;         ///< Spends some tenths of a second more, which may save a pole.
  std::vector<double> steps{0};  ///< Serve each function at x - s for each of these, as at x.
  double tolerated = 0;          ///< Serves if rounding keeps the poles from reaching `tolerance`.
};

struct PoleWeights {
  std::vector<Complex> weights;
  double error = 0;  ///< The largest absolute error, on a finer grid than that of the fit.
  /// Bounds Σ |2 w_k / (x - z_k)|, by which relative errors of the inverses are multiplied.
  double amplification = 0;
};

/// Results may differ in the last digits between processors, and with them the number of poles:
/// let one rank compute, and broadcast.
class Poles {
 public:
  /// Finds few poles that serve all the functions asked for. Fails unless it meets a tolerance.
  explicit Poles(const PoleOptions& options);

  /// One of each conjugate pair, nearest to the real axis first.
  const std::vector<Complex>& positions() const { return positions_; }

  /// Takes these in place of the options' steps, if the poles meet the tolerance there.
  bool serve(std::vector<double> steps);

  /// Least-squares weights for any function that is smooth on the scale of kT. The caller judges
  /// the error if it is not among those asked for.
  PoleWeights fit(const std::function<double(double)>& function) const;

 private:
  PoleOptions options_;
  std::vector<Complex> positions_;
};

}  // namespace starinv
