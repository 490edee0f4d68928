// What inertia counts tell of μ. Between two counted shifts lies a *bin* with a known number of
// states. With all of them at the bins' lower edges N(μ) is largest, and at the upper edges least.
#pragma once

#include <functional>
#include <map>
#include <vector>

namespace starinv {

struct Interval {
  double low = 0;
  double high = 0;

  double width() const { return high - low; }
  double middle() const { return (low + high) / 2; }
};

/// Beyond this, μ changes no occupation by more than 1e-21.
inline Interval range_of_mu(Interval spectrum, double temperature) {
  return {spectrum.low - 50 * temperature, spectrum.high + 50 * temperature};
}

/// Where holds(x) turns from false to true, or else an end of the interval.
double bisect(Interval interval, const std::function<bool(double)>& holds);

/// States are counted with their spin and weight, so as the electrons that they can hold.
class Staircase {
 public:
  Staircase(Interval spectrum, double capacity, double electrons, double temperature);

  /// Takes the states below a shift. Rounding cannot make the counts fall.
  void add(double shift, double states);

  /// Bounds of N(μ) less the electrons.
  Interval excess(double mu) const;

  /// Holds the μ with no excess, or else is an end of range_of_mu().
  Interval bracket() const;

  /// At most this many shifts whose counts would narrow excess(mu) most.
  std::vector<double> next_shifts(double mu, int most) const;

 private:
  enum class Edges { lower, upper };
  double excess_with(double mu, Edges edges) const;

  std::map<double, double> below_;
  double electrons_;
  double temperature_;
};

}  // namespace starinv
