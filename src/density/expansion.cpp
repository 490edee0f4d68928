#include "density/expansion.hpp"

#include <numbers>

namespace starinv {
namespace {

using std::numbers::pi;

/// Poles grow with the logarithm of the width, so room for the next SCF step is nearly free.
Interval with_room(Interval spectrum, double part) {
  return {spectrum.low - part * (std::abs(spectrum.low) + 10),
          spectrum.high + part * (std::abs(spectrum.high) + 10)};
}

/// Chebyshev points. The functions are analytic for |Im d| < π, so each gains exp(asinh(π /
/// reach)).
std::vector<double> nodes_for(double reach, double tolerance) {
  if (reach == 0) return {0};
  std::vector<double> nodes(1 + static_cast<int>(std::log(4 / tolerance) / std::asinh(pi / reach)));
  for (int m = 0; m < count(nodes); ++m) nodes[m] = reach * std::cos(pi * (m + 0.5) / count(nodes));
  return nodes;
}

}  // namespace

Expansion::Expansion(Interval spectrum, double tolerance, double reach, const Comm& comm)
    : options_{.lowest = with_room(spectrum, 0.05).low,
               .highest = with_room(spectrum, 0.05).high,
               .tolerance = tolerance,
               .energies = true,
               .shift_range = reach} {
  if (comm.root()) fit();
  comm.broadcast(positions_);
  comm.broadcast(nodes_);
  comm.broadcast(weights_);
}

void Expansion::fit() {
  poles_ = std::make_unique<Poles>(options_);
  positions_ = poles_->positions();
  nodes_ = nodes_for(reach(), tolerance());
  for (const double node : nodes_) {
    const auto weights_in = [&](double (*function)(double)) {
      return poles_->fit([&](double x) { return function(x - node); }).weights;
    };
    const std::vector<Complex> occupation = weights_in(fermi);
    const std::vector<Complex> energy = weights_in(fermi_energy);
    const std::vector<Complex> potential = weights_in(fermi_free_energy);
    for (int p = 0; p < count(positions_); ++p)
      weights_.push_back({occupation[p], energy[p], potential[p]});
  }
}

bool Expansion::serves(Interval spectrum, double tolerance, double reach) const {
  const Interval widest = with_room(spectrum, 0.5);
  return widest.low <= options_.lowest && options_.lowest <= spectrum.low &&
         spectrum.high <= options_.highest && options_.highest <= widest.high &&
         options_.tolerance <= tolerance && tolerance <= 2 * options_.tolerance &&
         reach == options_.shift_range;
}

std::vector<double> Expansion::interpolation(double shift) const {
  std::vector<double> factors(nodes_.size(), 1);
  for (int m = 0; m < count(nodes_); ++m) {
    for (int other = 0; other < count(nodes_); ++other) {
      if (other != m) factors[m] *= (shift - nodes_[other]) / (nodes_[m] - nodes_[other]);
    }
  }
  return factors;
}

double Expansion::extrapolate(std::span<const Complex> traces, double shift) const {
  const std::vector<Complex> weights =
      poles_->fit([&](double x) { return fermi(x - shift); }).weights;
  double sum = 0;
  for (int p = 0; p < count(traces); ++p) sum += 2 * (weights[p] * traces[p]).real();
  return sum;
}

}  // namespace starinv
