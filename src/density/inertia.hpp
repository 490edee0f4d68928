// What inertia counts tell before any pole is factorized. All follows StateCounter::spectrum(), and
// is collective over the world.
#pragma once

#include "density/counter.hpp"

namespace starinv {

/// In kT.
inline constexpr double wide_spectrum = 1e4;

struct FoundMu {
  double mu = 0;
  /// How far the poles must be able to correct it, in kT. 0 if the counts alone show that it gives
  /// the electrons, as in a gap.
  double reach = 0;
  bool steep = false;  ///< Errors of the tolerance in every occupation would hardly move μ.
};

/// A longer reach costs poles and nodes, and a shorter one inertia counts. Over a wide spectrum the
/// poles are dearer.
inline double reach_for(Interval spectrum, double temperature) {
  return spectrum.width() > wide_spectrum * temperature ? 0.08 : 0.25;
}

/// What is known of the filled states before any pole is factorized.
struct Filling {
  double electrons = 0;  ///< Those asked for, or else an estimate.
  double energy = 0;     ///< A lower bound of their mean |ε|, or kT if that is larger.
  /// In a wide gap, a μ of smaller size that fills the same states.
  std::optional<double> nearer_mu;
  std::optional<Interval> gap;  ///< Holds μ, and no eigenvalue.
};

/// Whether some states lie so far out that errors in their occupations would spoil Tr[D H].
inline bool has_far_states(Interval spectrum, const Filling& filling) {
  return std::max(-spectrum.low, spectrum.high) > 6 * filling.energy;
}

template <class T>
FoundMu find_mu(StateCounter<T>& counter, Interval spectrum, double electrons);

/// If no level is below μ, it raises the spectrum's lower bound to within a few kT of the first.
template <class T>
void find_edge_above(StateCounter<T>& counter, double mu, Interval& spectrum);

/// Its energy is close only if there are far states. Raises the spectrum's lower bound where the
/// counts allow it.
template <class T>
Filling find_filling(StateCounter<T>& counter, Interval& spectrum, double mu,
                     std::optional<double> asked);

}  // namespace starinv
