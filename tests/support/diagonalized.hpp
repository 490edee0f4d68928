// Density matrices by dense generalized diagonalisation.
#pragma once

#include "support/samples.hpp"

namespace starinv::test {

struct DenseKPoint {
  DenseMatrix hamiltonian;
  std::optional<DenseMatrix> overlap;
  double weight = 1;
};

class Diagonalized {
 public:
  explicit Diagonalized(const DenseKPoint& k_point);

  /// Σ g(ε) c cᴴ
  DenseMatrix matrix(const std::function<double(double)>& g) const;
  /// Σ g(ε)
  double trace(const std::function<double(double)>& g) const;

  std::vector<double> levels;

 private:
  DenseMatrix vectors_;
};

/// Holds every figure and entry against diagonalisation at the result's μ, and the electrons
/// against those asked for.
template <class T>
void expect_matches(const Density<T>& result, const std::vector<DenseKPoint>& k_points,
                    const DensityOptions& options);

/// Holds Tr[D H], Tr[E S] and the band energy to the tolerance times Σ g f |ε|.
void expect_energy_within_tolerance(const Density<double>& result, const DenseKPoint& k_point,
                                    const DensityOptions& options);

}  // namespace starinv::test
