// Counts of eigenvalues by Sylvester's law: H - σS has as many negative ones as the pencil has
// below σ. The pole groups share out the factorizations, and all is collective over the world.
#pragma once

#include "density/hints.hpp"

namespace starinv {

/// A shift that moves so little changes no count that matters.
inline constexpr double nudge_in_kt = 1e-4;
/// The edges of a gap are counted again once they have closed in by this share.
inline constexpr double gap_shrinkage = 0.02;

/// A shift with no level below it may lie on one.
inline double clear_of_level(double shift, double kt) { return shift - 10 * nudge_in_kt * kt; }

template <class T>
class StateCounter {
 public:
  /// Keeps those of the hints that hold for the context's matrices.
  StateCounter(const Context<T>& of, Hints kept);

  const Context<T>& context;
  Hints hints;  ///< With all counts so far.

  int factorizations() const { return factorizations_; }
  double seconds() const { return seconds_; }  ///< Of those.
  /// The hints for the next call, which get the context's pencils.
  Hints leave(std::vector<Pencil<T>> pencils) &&;

  /// By k-point. Fails unless all are positive definite.
  std::vector<double> conditions_of_overlaps();

  /// Follows that. Widens a guess until no state is outside, and counts at a likely gap's edges.
  Interval spectrum();

  // These factorize only where the counts so far leave a doubt.

  std::vector<Count> counts_at(std::span<const double> shifts);
  /// At rank 0's shifts, in case processors round differently. False if it has none.
  bool add_counts(std::vector<double> shifts);
  Count below(double shift);

 private:
  SharedFactor<T> factor_overlap(Index k, double& condition) const;
  void guess_from(const std::vector<Level>& levels);  ///< Rank 0's.
  void find_floor();
  double negligible(const Pencil<T>& pencil, double shift) const;
  Index levels_below(const Pencil<T>& pencil, double shift);
  std::vector<Count> factorize_at(const std::vector<double>& shifts);
  Interval count_spectrum();

  int factorizations_ = 0;
  int undecayed_ = 0;
  double seconds_ = 0;
};

}  // namespace starinv
