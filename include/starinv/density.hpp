/// @file
/// Density matrices by pole expansion; docs/design/poles.md describes the method.
///
/// With H C = S C diag(ε), Cᴴ S C = I, the spin degeneracy g and f(x) = 1 / (1 + exp(x / kT)):
///
///     density matrix         D = g C f(ε - μ) Cᴴ
///     energy-density matrix  E = g C ε f(ε - μ) Cᴴ
///     free-energy density    F = -g kT C log(1 + exp((μ - ε) / kT)) Cᴴ
///
/// Calls are collective over Options::communicator. None changes the caller's arrays or refers to
/// them after it returns.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "starinv/solver.hpp"

namespace starinv {

namespace detail {
struct DensityState;
}

/// Every rank passes the same options.
struct DensityOptions {
  double temperature = 0;           ///< kT in the units of H; must be positive.
  std::optional<double> electrons;  ///< μ is found so that Σ weight Tr[D S] is this.
  /// Without `electrons`, the chemical potential. With them a guess, such as the last SCF step's.
  std::optional<double> mu;
  double spin_degeneracy = 2;
  double tolerance = 1e-8;     ///< Of each occupation f; relative of the electrons and of Tr[D H].
  bool energy_density = true;  ///< False leaves that result empty, and saves its memory.
  bool free_energy_density = false;
  bool has_environment = false;  ///< As in Options.

  /// Like Options::set(), for the options of OptionGroup::density_call.
  STARINV_API void set(std::string_view name, std::string_view value);
};

/// Applies the variable STARINV_OPTIONS, as the function for Options does.
STARINV_API DensityOptions with_environment(DensityOptions options);

/// H and S are real symmetric or complex Hermitian, and S is positive definite.
template <class T>
struct KPoint {
  MatrixView<T> hamiltonian;
  std::optional<MatrixView<T>> overlap;  ///< The identity if absent.
  double weight = 1;                     ///< Not negative. The weights are not normalised.
};

/// The work behind one density.
struct DensityStatistics {
  int poles = 0;           ///< Shifts factorized for one μ and k-point, each for a conjugate pair.
  int rounds = 0;          ///< Of poles: the values of μ at which all were factorized.
  int factorizations = 0;  ///< In all, with those for inertia counts.
  int analyses = 0;        ///< 0 if those of the previous call served.
  double lowest = 0;       ///< Verified bounds of the spectrum, over all k-points.
  double highest = 0;
  AnalysisStatistics analysis;  ///< Of the first k-point, in one pole group.
  RunStatistics factor;         ///< Times, flops and counts, summed over the poles, as is the next.
  RunStatistics invert;
  Check check;  ///< The worst errors of any pole's inverse.
  double analyze_seconds = 0;
  double inertia_seconds = 0;
  double seconds = 0;
  double skipped_flops = 0;  ///< Of those of `factor` and `invert`, on terms that had decayed.
};

/// The matrices and totals that a DensitySolver gives.
template <class T>
struct Density {
  /// One for each k-point, without its weight: the lower triangle on the positions of H, S and the
  /// diagonal, in H's column ranges, with sorted rows.
  std::vector<Matrix<T>> density;
  std::vector<Matrix<T>> energy_density;

  double mu = 0;
  double electrons = 0;    ///< Σ weight Tr[D S]
  double band_energy = 0;  ///< Σ weight Tr[D H]
  double free_energy = 0;  ///< The band energy less temperature times entropy.
  DensityStatistics statistics;
  std::vector<Matrix<T>> free_energy_density;  ///< Σ weight Tr[F S] + μ N is the free energy.
  double electrons_slope = 0;                  ///< dN/dμ, to about 1%.
};

/// Keep one for all steps of an SCF loop: it reuses its analyses for as long as the positions stay
/// the same, and its poles and inertia counts for as long as they hold.
class STARINV_API DensitySolver {
 public:
  /// Options::grid is that of one pole group.
  explicit DensitySolver(const Options& options = {});
  DensitySolver(DensitySolver&&) noexcept;
  DensitySolver& operator=(DensitySolver&&) noexcept;
  ~DensitySolver();

  /// The k-points share one μ, also with those of the other solvers in Options::mu_communicator.
  Density<double> solve(std::span<const KPoint<double>> k_points, const DensityOptions& options);
  Density<Complex> solve(std::span<const KPoint<Complex>> k_points, const DensityOptions& options);

  template <class T>
  Density<T> solve(const KPoint<T>& k_point, const DensityOptions& options) {
    return solve(std::span<const KPoint<T>>(&k_point, 1), options);
  }

  /// The densities at several values of μ, which take the place of the options' `mu` and
  /// `electrons`. They share their poles, and each has the statistics of those.
  std::vector<Density<double>> solve_at(const KPoint<double>& k_point, std::span<const double> mus,
                                        const DensityOptions& options);
  std::vector<Density<Complex>> solve_at(const KPoint<Complex>& k_point,
                                         std::span<const double> mus,
                                         const DensityOptions& options);

  /// How many eigenvalues lie below each shift, with no spin or weight. It uses the same analysis,
  /// and leaves out Options::mu_communicator.
  std::vector<Index> count_below(const KPoint<double>& k_point, std::span<const double> shifts);
  std::vector<Index> count_below(const KPoint<Complex>& k_point, std::span<const double> shifts);

 private:
  std::unique_ptr<detail::DensityState> state_;
};

}  // namespace starinv
