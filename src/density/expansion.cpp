#include "density/expansion.hpp"

#include <algorithm>
#include <numbers>

#include "base/scalar.hpp"

namespace starinv {
namespace {

/// The shares by which a fit reaches beyond the spectrum and stays inside a gap, to serve the next
/// SCF step too.
constexpr double spectrum_room = 0.05;
/// Less, since the poles grow as the gap narrows.
constexpr double gap_room = 0.03;
/// A gap that has widened by this share on each side saves a pole.
constexpr double gap_to_refit = 0.2;

using std::numbers::pi;

/// In kT. It keeps the tapering pole away from the real axis.
constexpr double least_unit = 1;

/// Poles grow with the logarithm of the width, so room for the next SCF step is nearly free.
Interval with_room(Interval spectrum, double part) {
  // Above μ, the occupation at the lower end is the unit of the errors.
  return {spectrum.low - part * (spectrum.low > 0 ? 4 : 10 - spectrum.low),
          spectrum.high + part * (std::abs(spectrum.high) + 10)};
}

/// The same for a gap. The counts at its edges may have been nudged by a part of kT.
Interval narrowed(Interval gap, double part) {
  const double margin = part * gap.width() + 1;
  return gap.width() > 2 * margin ? Interval{gap.low + margin, gap.high - margin} : Interval{};
}

/// Chebyshev points. The functions are analytic for |Im d| < π, so each gains exp(asinh(π /
/// reach)).
std::vector<double> nodes_for(double reach, double tolerance) {
  if (reach == 0) return {0};
  std::vector<double> nodes(1 + static_cast<int>(std::log(4 / tolerance) / std::asinh(pi / reach)));
  for (int m = 0; m < count(nodes); ++m) nodes[m] = reach * std::cos(pi * (m + 0.5) / count(nodes));
  return nodes;
}

/// Nearby shifts are served as one of a few ranges, which the next SCF step's fit into as well.
/// Empty if they lie too far apart.
std::optional<double> range_of(const Demand& demand) {
  double reach = demand.reach;
  for (const double shift : demand.shifts) reach = std::max(reach, std::abs(shift));
  for (const double range : {demand.reach, 0.25, 1.0}) {
    if (reach <= range) return range;
  }
  return std::nullopt;
}

/// From 1 to 1.5 units above the real axis, and clear of the other poles, whose terms would else
/// cancel against its own.
Complex tapering_pole(const std::vector<Complex>& poles, double unit) {
  Complex best;
  double widest = -1;
  for (const double height : {1.0, 1.15, 1.3, 1.5}) {
    const Complex candidate(0, height * unit);
    double clearance = unit;
    for (const Complex z : poles) clearance = std::min(clearance, std::abs(z - candidate));
    if (clearance <= widest) continue;
    widest = clearance;
    best = candidate;
  }
  return best;
}

/// With r ≈ f and e ≈ (x - node) f, the function Re[(e - (t - node) r) / (x - t)] is f too, and its
/// error falls off as 1 / x beyond |t|. These are its weights, on the same poles and then t.
std::vector<Complex> tapered(const std::vector<Complex>& poles, const std::vector<Complex>& r,
                             const std::vector<Complex>& e, double node, Complex t) {
  std::vector<Complex> weights;
  Complex at_t = 0;
  for (int p = 0; p < count(poles); ++p) {
    const Complex z = poles[p];
    const Complex term = (e[p] - (t - node) * r[p]) / (z - t);
    const Complex mirror = (e[p] - (std::conj(t) - node) * r[p]) / (z - std::conj(t));
    weights.push_back((term + mirror) / 2.0);
    at_t -= (term + std::conj(mirror)) / 2.0;
  }
  weights.push_back(at_t);
  return weights;
}

}  // namespace

Expansion::Expansion(const Demand& demand, const Comm& comm)
    : options_{.lowest = with_room(demand.spectrum, spectrum_room).low,
               .highest = with_room(demand.spectrum, spectrum_room).high,
               .tolerance = demand.tolerance,
               .energies = true,
               .shift_range = range_of(demand).value_or(0),
               .energy_unit = std::max(0.8 * demand.energy_unit, least_unit),
               .gap = narrowed(demand.gap, gap_room),
               .thorough = demand.thorough,
               .steps = range_of(demand) ? std::vector{0.0} : demand.shifts,
               .tolerated = demand.tolerated} {
  if (comm.root()) {
    poles_ = std::make_unique<Poles>(options_);
    positions_ = poles_->positions();
    if (tapers()) positions_.push_back(tapering_pole(positions_, options_.energy_unit));
  }
  comm.broadcast(positions_);
  weigh(demand, comm);
}

void Expansion::weigh(const Demand& demand, const Comm& comm) {
  nodes_ = demand.shifts.empty() ? nodes_for(reach(), tolerance()) : demand.shifts;
  comm.broadcast(nodes_);
  weights_.clear();
  for (const double node : nodes_) {
    if (!comm.root()) break;
    const auto weights_in = [&](double (*function)(double)) {
      std::vector<Complex> weights =
          poles_->fit([&](double x) { return function(x - node); }).weights;
      weights.resize(positions_.size());
      return weights;
    };
    std::vector<Complex> occupation = weights_in(fermi);
    const std::vector<Complex> energy = weights_in(fermi_energy);
    const std::vector<Complex> potential = weights_in(fermi_free_energy);
    if (tapers())
      occupation = tapered(poles_->positions(), occupation, energy, node, positions_.back());
    for (int p = 0; p < count(positions_); ++p)
      weights_.push_back({occupation[p], energy[p], potential[p]});
  }
  comm.broadcast(weights_);
}

bool Expansion::adapt(const Demand& demand, const Comm& comm) {
  if (comm.any(!covers(demand))) return false;
  const std::vector<double> steps = range_of(demand) ? std::vector{0.0} : demand.shifts;
  if (comm.any(steps != options_.steps) && !comm.from_root([&] { return poles_->serve(steps); }))
    return false;
  options_.steps = steps;
  const bool same =
      nodes_ == (demand.shifts.empty() ? nodes_for(reach(), tolerance()) : demand.shifts);
  if (comm.any(!same)) weigh(demand, comm);
  return true;
}

bool Expansion::covers(const Demand& demand) const {
  const Interval spectrum = demand.spectrum;
  const Interval widest = with_room(spectrum, 0.5);
  const double unit = std::max(demand.energy_unit, least_unit);
  const Interval fitted{options_.lowest, options_.highest};
  const Interval gap = options_.gap;
  return widest.covers(fitted) && fitted.covers(spectrum) &&
         (gap.width() == 0 || narrowed(demand.gap, 0).covers(gap)) &&
         narrowed(demand.gap, gap_to_refit).width() <= gap.width() &&
         options_.tolerance <= demand.tolerance && demand.tolerance <= 2 * options_.tolerance &&
         options_.energy_unit <= unit && unit <= 4 * options_.energy_unit &&
         range_of(demand).value_or(0) == options_.shift_range;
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
  for (int p = 0; p < count(weights); ++p) sum += 2 * (weights[p] * traces[p]).real();
  return sum;
}

}  // namespace starinv
