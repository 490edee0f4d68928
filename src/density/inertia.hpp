// Counts of eigenvalues by Sylvester's law: H - σS has as many negative ones as the pencil has
// below σ. The pole groups share out the factorizations, and all is collective over the world.
#pragma once

#include "density/pencil.hpp"
#include "density/staircase.hpp"

namespace starinv {

/// How often the first guess of each bound of the spectrum had to be widened.
using Widenings = std::array<int, 2>;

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
};

/// Whether some states lie so far out that errors in their occupations would spoil Tr[D H].
inline bool has_far_states(Interval spectrum, const Filling& filling) {
  return std::max(-spectrum.low, spectrum.high) > 6 * filling.energy;
}

template <class T>
class StateCounter {
 public:
  explicit StateCounter(const Context<T>& context) : context_(context) {}

  int factorizations() const { return factorizations_; }

  void require_definite_overlaps();

  /// Widens a guess until no state is outside, from where the last search ended.
  Interval spectrum(Widenings& widenings);

  FoundMu find_mu(Interval spectrum);

  /// Its energy is close only if there are far states. Raises the spectrum's lower bound where the
  /// counts allow it.
  Filling filling(Interval& spectrum, double mu);

 private:
  double states_below(double shift) { return states_around({shift})[0].below; }

  struct States {
    double below = 0;
    double above = 0;
  };
  std::vector<States> states_around(const std::vector<double>& shifts);
  Index levels_below(const Pencil<T>& pencil, double shift) const;
  void count_into(Staircase& staircase, std::vector<double> shifts);

  const Context<T>& context_;
  int factorizations_ = 0;
};

}  // namespace starinv
