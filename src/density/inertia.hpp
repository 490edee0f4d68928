// Counts of eigenvalues by Sylvester's law: H - σS has as many negative ones as the pencil has
// below σ. The pole groups share out the factorizations, and all is collective over the world.
#pragma once

#include "density/hints.hpp"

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
class StateCounter {
 public:
  /// Keeps those of the hints that hold for the context's matrices.
  StateCounter(const Context<T>& context, Hints hints);

  StateCounter(const StateCounter&) = delete;
  StateCounter& operator=(const StateCounter&) = delete;
  ~StateCounter() = default;

  int factorizations() const { return factorizations_; }
  double seconds() const { return seconds_; }  ///< Of those.
  /// For the next call, which gets the context's pencils.
  Hints hints(std::vector<Pencil<T>> pencils) &&;

  /// By k-point. Fails unless all are positive definite.
  std::vector<double> conditions_of_overlaps();

  /// Widens a guess until no state is outside. All below must follow it.
  Interval spectrum();

  FoundMu find_mu(Interval spectrum, double electrons);

  /// If no level is below μ, it raises the spectrum's lower bound to within a few kT of the first.
  void find_edge_above(double mu, Interval& spectrum);

  /// Its energy is close only if there are far states. Raises the spectrum's lower bound where the
  /// counts allow it.
  Filling filling(Interval& spectrum, double mu, std::optional<double> asked);

  /// Needs no spectrum, and factorizes only where the counts so far leave a doubt.
  std::vector<Count> counts_at(std::span<const double> shifts);

 private:
  SharedFactor<T> factor_overlap(Index k, double& condition) const;
  void guess_from(const std::vector<Level>& levels);  ///< Rank 0's.
  void find_floor();
  double negligible(const Pencil<T>& pencil, double shift) const;
  Index levels_below(const Pencil<T>& pencil, double shift) const;
  std::vector<Count> factorize_at(const std::vector<double>& shifts);
  /// At rank 0's shifts, in case processors round differently. False if it has none.
  bool add_counts(std::vector<double> shifts);
  Count below(double shift);
  Interval count_spectrum();
  /// Most of the gap that holds μ, if there is one of many kT.
  std::optional<Interval> gap(double mu);

  const Context<T>& context_;
  Hints hints_;
  Counts& counts_ = hints_.counts;
  int factorizations_ = 0;
  double seconds_ = 0;
};

}  // namespace starinv
