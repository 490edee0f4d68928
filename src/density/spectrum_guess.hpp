// Guesses of where the levels lie, which spare inertia counts. No result rests on them.
#pragma once

#include "density/pencil.hpp"
#include "state/factor.hpp"

namespace starinv {

/// A pencil's lower triangle on its lines, with √S(i,i) for each.
struct PencilLines {
  /// Collective over the group.
  template <class T>
  explicit PencilLines(const Pencil<T>& pencil)
      : known(pencil.analysis->patterns.admit(pencil.lower.pattern, "H")),
        shared(known->shared_lines(ranges_of(pencil.lower.pattern, pencil.analysis->comm()))) {
    for (Index j = 0; j < pattern.columns(); ++j) {
      const T diagonal = pencil.lower.overlap[pattern.column_starts[j]];
      norms[pattern.first_column + j] = std::sqrt(std::real(diagonal));
    }
    shared.refresh(norms.data());
  }

  std::shared_ptr<KnownPattern> known;
  const SharedLines& shared;
  const PatternView& pattern = known->pattern();
  std::vector<double> norms = large_vector<double>(pattern.n);
};

/// The largest entry of H, for a unit diagonal of S; 1 if all are zero. Collective over the group.
template <class T>
double size_of_levels(const Pencil<T>& pencil);

/// It stands for the levels around it.
struct Level {
  double energy;
  double states;  ///< With the weight of their k-point, and no spin.
};

/// From a few steps of Lanczos's method. They lie inside the spectrum, and come near its ends.
/// `overlap` is the factor of S, or null for the identity. Collective over the group.
template <class T>
std::vector<Level> sample_levels(const Pencil<T>& pencil, const FactorState<T>* overlap);

/// The counts around μ that have the same levels below them, and the next on either side.
struct Plateau {
  Interval edges;
  Interval beyond;
};

/// A wide one above so many states, or without those, around μ. If there is none, the edges
/// probably lie on either side of the last of those states.
std::optional<Plateau> likely_gap(std::vector<Level> levels, std::optional<double> states,
                                  double mu);

}  // namespace starinv
