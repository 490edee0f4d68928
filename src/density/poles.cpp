#include "density/poles.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "base/fail.hpp"
#include "base/scalar.hpp"
#include "base/search.hpp"
#include "density/pole_fit.hpp"

namespace starinv {
namespace {

/// Above so many, pruning one more repays several trials.
constexpr int many_poles = 27;
/// In kT. Such a gap leaves so few poles that a thorough search costs little.
constexpr double wide_gap = 100;
/// The margin for the peaks between the points and shifts of the check.
constexpr double unseen_peaks = 0.9;

using Function = std::function<double(double)>;
using std::numbers::pi;

constexpr double widest_shift_range = 5;
constexpr double farthest_end = 1e12;
/// How many times finer the grid of the check is than that of the fit.
constexpr int check_refinement = 4;

PoleOptions checked(PoleOptions options) {
  if (!(-farthest_end <= options.lowest && options.lowest <= options.highest &&
        options.highest <= farthest_end)) {
    fail(ErrorKind::input,
         "the spectrum must lie within {:g} kT of mu, but it runs from {} to {} kT", farthest_end,
         options.lowest, options.highest);
  }
  if (!(options.tolerance >= 1e-16 && options.tolerance < 1)) {
    fail(ErrorKind::input, "the tolerance must be at least 1e-16 and below 1, but it is {}",
         options.tolerance);
  }
  if (!(options.shift_range >= 0 && options.shift_range <= widest_shift_range)) {
    fail(ErrorKind::input, "the range of shifts of mu must be from 0 to {} kT, but it is {}",
         widest_shift_range, options.shift_range);
  }
  // The samples must be distinct.
  const double least_width = std::max(1.0, 1e-6 * std::abs(options.lowest));
  options.highest = std::max(options.highest, options.lowest + least_width);
  Interval& gap = options.gap;
  const double least_side = std::max(1.0, 1e-6 * gap.width());
  gap = {std::max(gap.low, options.lowest + least_side),
         std::min(gap.high, options.highest - least_side)};
  if (!(gap.width() > 1)) gap = {};
  return options;
}

/// The point of the interval that is nearest to the step of the Fermi function.
double center(const PoleOptions& options, double step = 0) {
  return std::clamp(step, options.lowest, options.highest);
}

double damping(const PoleOptions& options) { return std::max(options.tolerance / 100, 5e-15); }

std::vector<double> chebyshev_points(double first, double last, int points) {
  std::vector<double> all(points);
  for (int i = 0; i < points; ++i) {
    all[i] = (first + last) / 2 - (last - first) / 2 * std::cos(pi * i / (points - 1));
  }
  return all;
}

/// Even near the step, geometric far from it, and denser again at the ends, as the ripples of the
/// error are. Grids of different refinement share hardly more than their ends.
std::vector<double> grid(const PoleOptions& options, double step, Interval piece, int refinement) {
  const double middle = center(options, step);
  const double unit = std::hypot(4 + options.shift_range, middle - step);
  const double first = std::asinh((piece.low - middle) / unit);
  const double last = std::asinh((piece.high - middle) / unit);
  const double ripples = (last - first + 2 * options.shift_range) * -std::log(options.tolerance);
  std::vector<double> points =
      chebyshev_points(first, last, refinement * (100 + static_cast<int>(0.8 * ripples)));
  for (double& x : points) x = middle + unit * std::sinh(x);
  points.front() = piece.low;
  points.back() = piece.high;
  return points;
}

Samples sample(const std::vector<Function>& functions, const PoleOptions& options, int refinement) {
  const bool gapped = options.gap.width() > 0;
  std::vector<double> points;
  for (const double step : options.steps) {
    const auto add = [&](Interval piece) {
      std::ranges::copy(grid(options, step, piece, refinement), std::back_inserter(points));
    };
    add({options.lowest, gapped ? options.gap.low : options.highest});
    if (gapped) add({options.gap.high, options.highest});
  }
  sort_unique(points);
  Samples samples{points, Table(count(points), count(functions)), options.gap};
  for (int j = 0; j < count(functions); ++j) {
    std::transform(points.begin(), points.end(), &samples.values(0, j), functions[j]);
  }
  return samples;
}

/// function(x - shift), scaled so that options.tolerance bounds its absolute error. Each of the
/// three functions has its largest modulus at the lowest x, unless that modulus is below the
/// largest occupation.
Function member(double (*function)(double), double shift, const PoleOptions& options) {
  const double size = std::min(std::abs(function(options.lowest - shift)), options.energy_unit);
  const double scale = 1 / std::max(largest_occupation(options.lowest), size);
  return [=](double x) { return scale * function(x - shift); };
}

enum class Use { fit, check };

/// The functions are analytic for |Im d| < π, so each Chebyshev point in d gains a factor of
/// exp(asinh(π / range)). The energies share their singularities with fermi, so the outermost
/// shifts do to place the poles for them.
std::vector<Function> family(const PoleOptions& options, Use use) {
  std::vector<double (*)(double)> bases{fermi};
  if (options.energies) bases.insert(bases.end(), {fermi_energy, fermi_free_energy});
  const double range = options.shift_range;
  std::vector<Function> functions;
  for (const auto base : bases) {
    for (const double step : options.steps) functions.push_back(member(base, step, options));
    if (range == 0) continue;
    const int half =
        2 + static_cast<int>(-0.6 * std::log(options.tolerance) / std::asinh(pi / range));
    const int shifts = (base == fermi ? 2 * half : 2) + (use == Use::check ? 2 * half : 0);
    for (const double shift : chebyshev_points(-range, range, shifts)) {
      functions.push_back(member(base, shift, options));
    }
  }
  // Poles for several steps have little to spare for the slope, which is wanted to a few digits.
  constexpr double slope_error = 1e-5;
  for (const double step : options.steps) {
    if (options.steps.size() == 1) break;
    functions.emplace_back([=, scale = options.tolerance / slope_error](double x) {
      return std::min(1.0, scale) * fermi(x - step) * fermi(step - x);
    });
  }
  return functions;
}

/// AAA's poles, the real ones lifted, and a ladder of far ones for its polynomial part. Pruning
/// will remove those that are spurious or idle.
std::vector<Complex> first_poles(const PoleOptions& options, double tolerance) {
  const double middle = center(options);
  const double reach = std::max(options.highest - middle, middle - options.lowest) + pi;
  const double top = 10 * reach / std::sqrt(options.tolerance);
  std::vector<Complex> poles;
  for (const Complex z : aaa_poles(sample(family(options, Use::fit), options, 2), tolerance)) {
    if (z.imag() < 0 || std::abs(z - middle) > top) continue;
    const double height = z.imag() > 0 ? z.imag() : std::abs(z - middle) / 4;
    poles.push_back(lifted({z.real(), height}, options.gap));
  }
  for (const double rung : {0.5, 1.0, 2.0, 4.0, 16.0}) poles.emplace_back(middle, rung * reach);
  poles.emplace_back(middle, top);
  return poles;
}

/// Judges poles at more shifts and on a finer grid than they were chosen for.
class FitCheck {
 public:
  explicit FitCheck(const PoleOptions& options)
      : fitted_(sample(family(options, Use::check), options, 1)),
        fine_(sample(family(options, Use::check), options, check_refinement)),
        damping_(damping(options)) {}

  double error(const std::vector<Complex>& poles) const {
    return PoleFit(fitted_, poles, damping_).error_at(fine_);
  }

 private:
  Samples fitted_;
  Samples fine_;
  double damping_;
};

/// Moves the poles until they pass the check, for a few steps at most.
bool polish(PoleFit& fit, const FitCheck& check, double tolerance) {
  constexpr int steps = 30;
  double caution = 0.3;
  // The check is the dearer, and of no use until the fit passes on its own samples.
  const auto judge = [&] {
    const double own = fit.error();
    return own > tolerance ? own : check.error(fit.poles());
  };
  double error = judge();
  for (int step = 0; step < steps && error > tolerance; ++step) {
    PoleFit trial = fit.moved(caution);
    const bool better = trial.residual() < fit.residual();
    caution *= better ? 0.4 : 4;
    if (!better) continue;
    const double gain = fit.residual() / trial.residual();
    fit = std::move(trial);
    error = judge();
    const bool hopeless = step >= 8 && error > tolerance * std::pow(gain, 2 * (steps - step));
    if (hopeless) break;
  }
  return error <= tolerance;
}

/// Drops a pole if the others can make up for it. Polishing finds only a local optimum, and among
/// many poles the loss of another one often leads to a better.
bool prune(PoleFit& fit, const FitCheck& check, double tolerance, bool thorough) {
  const int poles = count(fit.poles());
  const auto succeeds = [&](PoleFit trial) {
    if (!polish(trial, check, tolerance)) return false;
    fit = std::move(trial);
    return true;
  };
  const int candidates = std::min(thorough ? 6 : poles > many_poles ? 4 : 1, poles - 1);
  for (int skipped = 0; skipped < candidates; ++skipped) {
    if (succeeds(fit.pruned(skipped))) return true;
    if (skipped == 0 && poles >= 3 && succeeds(fit.thinned())) return true;
  }
  return false;
}

std::vector<Complex> choose_poles(const PoleOptions& options) {
  const Samples samples = sample(family(options, Use::fit), options, 1);
  const FitCheck check(options);
  const double target = unseen_peaks * options.tolerance;
  const bool thorough = options.thorough || options.gap.width() > wide_gap;
  double error = std::numeric_limits<double>::infinity();
  // Near the limit of rounding one set of poles may not suffice, and further ones join it. Poles
  // that repeat each other add rounding of their own, so the last sets stand alone.
  struct Try {
    double depth;
    bool alone;
  };
  constexpr Try tries[] = {{1, true}, {1e-1, false}, {1e-3, false}, {3, true}, {1e-1, true}};
  std::vector<Complex> pool;
  std::vector<Complex> best;
  for (const auto [depth, alone] : tries) {
    if (alone) pool.clear();
    const std::vector<Complex> more = first_poles(options, depth * options.tolerance);
    pool.insert(pool.end(), more.begin(), more.end());
    PoleFit fit(samples, pool, damping(options));
    if (polish(fit, check, target)) {
      for (bool pruned = true; pruned;) pruned = prune(fit, check, target, thorough);
      return fit.poles();
    }
    pool = fit.poles();
    if (const double reached = check.error(pool); reached < error) {
      error = reached;
      best = pool;
    }
  }
  if (error <= unseen_peaks * options.tolerated) return best;
  fail(
      ErrorKind::numerical,
      "the pole expansion reaches only {:.1e} on a spectrum {:.3g} kT wide, not the tolerance {:g}",
      error, options.highest - options.lowest, options.tolerance);
}

}  // namespace

double fermi(double x) {
  const double small = std::exp(-std::abs(x));
  return (x > 0 ? small : 1) / (1 + small);
}

double largest_occupation(double lowest) {
  const double largest = std::min(1.0, 2 * fermi(lowest));
  return std::isnormal(largest) ? largest : 1;
}

double fermi_energy(double x) { return x * fermi(x); }

double fermi_free_energy(double x) { return std::min(x, 0.0) - std::log1p(std::exp(-std::abs(x))); }

Poles::Poles(const PoleOptions& options) : options_(checked(options)) {
  positions_ = choose_poles(options_);
  std::sort(positions_.begin(), positions_.end(),
            [](Complex a, Complex b) { return a.imag() < b.imag(); });
}

bool Poles::serve(std::vector<double> steps) {
  PoleOptions options = options_;
  options.steps = std::move(steps);
  if (!(FitCheck(options).error(positions_) <= unseen_peaks * options.tolerance)) return false;
  options_ = std::move(options);
  return true;
}

PoleWeights Poles::fit(const Function& function) const {
  const Samples samples = sample({function}, options_, 1);
  const PoleFit best(samples, positions_, damping(options_));
  PoleWeights result{std::vector<Complex>(positions_.size()),
                     best.error_at(sample({function}, options_, check_refinement)),
                     best.amplification(0)};
  for (int k = 0; k < count(positions_); ++k) result.weights[k] = best.weight(k, 0);
  return result;
}

}  // namespace starinv
