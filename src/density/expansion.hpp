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

/// Rank 0 fits, and all ranks get the same figures.
class Expansion {
 public:
  /// For x in `spectrum` and shifts up to `reach`. Collective.
  Expansion(Interval spectrum, double tolerance, double reach, const Comm& comm);

  /// Whether it may stand in for one that is made from these.
  bool serves(Interval spectrum, double tolerance, double reach) const;

  double tolerance() const { return options_.tolerance; }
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
  void fit();

  PoleOptions options_;
  std::unique_ptr<Poles> poles_;
  std::vector<Complex> positions_;
  std::vector<double> nodes_;
  std::vector<Weights> weights_;
};

}  // namespace starinv
