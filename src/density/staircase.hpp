// What inertia counts tell of μ. Between two counted shifts lies a *bin* with a known number of
// states. With all of them at the bins' lower edges N(μ) is largest, and at the upper edges least.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "density/interval.hpp"

namespace starinv {

/// Weighted counts that agree to this are equal.
inline constexpr double count_rounding = 1e-14;

/// Beyond this, μ changes no occupation by more than 1e-21.
inline Interval range_of_mu(Interval spectrum, double temperature) {
  return {spectrum.low - 50 * temperature, spectrum.high + 50 * temperature};
}

/// Where holds(x) turns from false to true, or else an end of the interval.
double bisect(Interval interval, const std::function<bool(double)>& holds);

/// What lies below a shift.
struct Count {
  double states = 0;  ///< With their spin and weight, so the electrons that they can hold.
  double levels = 0;  ///< The eigenvalues of all k-points.
};

/// By shift. The first has nothing below it, and the last everything.
using Counts = std::map<double, Count>;

/// An estimate of μ that takes the levels as spread over their bins.
struct LikelyMu {
  double mu = 0;
  double error = 0;  ///< In kT: about three deviations, if the levels lie at random.
  double slope = 0;  ///< Of N, for each kT.
};

class Staircase {
 public:
  /// Rounding cannot make the counts fall.
  Staircase(const Counts& counts, double electrons, double temperature);

  /// Bounds of N(μ) less the electrons.
  Interval excess(double mu) const;

  /// Holds the μ with no excess, or else is an end of range_of_mu().
  Interval bracket() const;

  LikelyMu likely() const;

  /// At most this many shifts whose counts would narrow excess(mu) most. With `aim`, a wide bin is
  /// cut near μ, and else in its middle.
  std::vector<double> next_shifts(double mu, int most, bool aim) const;

 private:
  struct Bin {
    Interval edges;
    Count held;
    double filled = 0;  ///< The states up to its upper edge.
  };
  enum class Edges { lower, upper };

  double excess_with(double mu, Edges edges) const;
  double spread_excess(double mu) const;
  double doubt(const Bin& bin, double mu) const;
  double aimed_cut(int bin, double mu) const;

  std::vector<Bin> bins_;
  double electrons_;
  double temperature_;
};

}  // namespace starinv
