// The poles of one round, and their weights at a few *nodes*: shifts of μ from which a sum over the
// poles is interpolated to any small shift. Shifts are in kT.
#pragma once

#include <memory>

#include "base/comm.hpp"
#include "density/poles.hpp"
#include "density/staircase.hpp"

namespace starinv {

/// For each pole, its weights in f, x f and -log(1 + exp(-x)).
struct Weights {
  Complex occupation;
  Complex energy;
  Complex potential;
};

/// What an expansion must achieve.
struct Demand {
  Interval spectrum;     ///< Of x.
  double tolerance = 0;  ///< Of f.
  double reach = 0;      ///< The largest shift.
  /// If finite, the energies err by at most the tolerance times this, and x times the error of f by
  /// at most 1.4 times as much. That takes one more pole, and lets f err by 1.21 tolerances.
  double energy_unit = std::numeric_limits<double>::infinity();
  Interval gap{};         ///< Of x, with no eigenvalue inside.
  bool thorough = false;  ///< A pole costs more than the search for fewer.
  std::vector<double>
      shifts{};          ///< If there are any, they are the nodes, and only they are served.
  double tolerated = 0;  ///< As in PoleOptions.
};

/// Rank 0 fits, and all ranks get the same figures.
class Expansion {
 public:
  /// Collective.
  Expansion(const Demand& demand, const Comm& comm);

  /// Makes it stand in for one that is made for this demand, if it can. Collective.
  bool adapt(const Demand& demand, const Comm& comm);

  double tolerance() const { return options_.tolerance; }
  /// Of an occupation.
  double error() const { return (tapers() ? 1.21 : 1) * tolerance(); }
  double unit() const { return largest_occupation(options_.lowest); }
  double reach() const { return options_.shift_range; }
  const std::vector<Complex>& poles() const { return positions_; }
  const std::vector<double>& nodes() const { return nodes_; }
  const Weights& weights(int node, int pole) const {
    return weights_[node * count(positions_) + pole];
  }

  /// Lagrange's factors of the values at the nodes.
  std::vector<double> interpolation(double shift) const;

  /// Σ 2 Re[w t] for the occupation at any shift, the rougher the farther. On rank 0 alone.
  double extrapolate(std::span<const Complex> traces, double shift) const;

 private:
  bool tapers() const { return is_finite(options_.energy_unit); }
  bool covers(const Demand& demand) const;
  void weigh(const Demand& demand, const Comm& comm);

  PoleOptions options_;
  std::unique_ptr<Poles> poles_;
  std::vector<Complex> positions_;
  std::vector<double> nodes_;
  std::vector<Weights> weights_;
};

}  // namespace starinv
