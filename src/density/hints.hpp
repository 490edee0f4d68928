// What one call leaves to the next. By Weyl's inequality no level moves farther than the norm of
// the change of H over the least eigenvalue of S, so much of it still holds without a new count.
#pragma once

#include <variant>

#include "density/spectrum_guess.hpp"

namespace starinv {

struct Hints {
  /// Those of the last call, without their analyses.
  std::variant<std::vector<Pencil<double>>, std::vector<Pencil<Complex>>> pencils;
  Count all;
  double temperature = 0;

  // Known of those matrices.
  Counts counts;
  std::vector<double> conditions;  ///< Of the overlaps. Empty unless they are known to be definite.
  double floor = 0;                ///< Below all their eigenvalues, for a unit diagonal.
  std::optional<Interval> spectrum;  ///< Holds all levels.
  double spectrum_room = 0;          ///< By which it may still grow before it is counted again.
  double electrons = 0;
  double energy = 0;  ///< A lower bound of their mean |ε|.

  // Guesses.
  std::optional<Interval> bounds;  ///< Of the spectrum.
  double drift = 0;  ///< About how far the levels have moved since those were first guessed.
  std::optional<Plateau> gap;
  double gap_drift = 0;  ///< About how far the levels have moved since it was searched for.

  /// Keeps what holds if no level moves farther than this.
  void allow_for(double drift);
  /// Keeps only the guesses.
  void forget_levels();
};

/// The largest sums over a row of the sizes of the changes, in units of the diagonal of S.
struct Change {
  double hamiltonian = 0;
  double overlap = 0;
};

/// Empty unless the positions and weights are the same. Collective over the world.
template <class T>
std::optional<Change> change_since(const Hints& hints, const Context<T>& context);

/// The count at a shift, if it follows from the others.
std::optional<Count> implied_count(const Counts& counts, double shift, Count all);

}  // namespace starinv
