// A round of poles: the selected inverses G = inv(H - (μ + kT z) S) for all poles z and k-points,
// summed as they come.
#pragma once

#include "density/expansion.hpp"
#include "density/pencil.hpp"
#include "solver/checked_inverse.hpp"

namespace starinv {

/// Shifts move μ, in units of kT, within the expansion's reach.
template <class T>
class Round {
 public:
  /// Adds this group's figures to the statistics. Collective over the world.
  Round(const Context<T>& context, const Expansion& expansion, double mu,
        DensityStatistics& statistics);

  double electrons(double shift) const { return trace(shift, &Weights::occupation); }

  /// At any shift, but the rougher the farther. On rank 0 alone.
  double electrons_beyond(double shift) const;

  /// One for each shift, without the statistics. Collective over the team.
  std::vector<Density<T>> results(std::span<const double> shifts) &&;

 private:
  /// For each node, the values on a pencil's lower triangle. Empty if the group had no pole of it.
  using AtNodes = std::vector<RecycledArray<T>>;

  std::vector<int> batch_sizes() const;  ///< By k-point.
  void run(Index k, int at_once);
  Gauge gauge(const Pencil<T>& pencil, const ShiftedPencil<T>& shifted, int pole,
              Input<Complex>& input) const;
  double most_row_error(const Pencil<T>& pencil) const;
  /// Returns what is negligible for the next batch.
  double run_batch(Index k, const ShiftedPencil<T>& shifted, std::span<const int> poles,
                   double negligible);
  void add_to_sums(Index k, std::span<const int> poles,
                   std::span<const InverseState<Complex>> inverses);
  double trace(double shift, Complex Weights::*function) const;
  Matrix<T> matrix(const Pencil<T>& pencil, AtNodes& sums, double shift, bool last) const;

  const Context<T>& context_;
  const Expansion& expansion_;
  double mu_;
  DensityStatistics& statistics_;

  std::vector<Complex> traces_;   ///< By pole: g kT Σ weight Tr[G S].
  std::vector<AtNodes> density_;  ///< By k-point, as are the next.
  std::vector<AtNodes> energy_;
  std::vector<AtNodes> free_energy_;
};

}  // namespace starinv
