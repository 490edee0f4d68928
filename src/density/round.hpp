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

  /// Without the statistics. Collective over the team.
  Density<T> result(double shift) &&;

 private:
  /// For each node, the values on a pencil's lower triangle. Empty if the group had no pole of it.
  using AtNodes = std::vector<RecycledArray<T>>;

  std::vector<int> batch_sizes() const;  ///< By k-point.
  void run(Index k, int at_once);
  Gauge gauge(const Pencil<T>& pencil, const ShiftedPencil<T>& shifted, int pole,
              Input<Complex>& input) const;
  void run_batch(Index k, const ShiftedPencil<T>& shifted, std::span<const int> poles);
  void add_to_sums(Index k, std::span<const int> poles,
                   std::span<const InverseState<Complex>> inverses);
  double trace(double shift, Complex Weights::*function) const;
  Matrix<T> matrix(const Pencil<T>& pencil, AtNodes sums, double shift) const;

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
