#include "pexsi/mixture.hpp"

#include <algorithm>
#include <cmath>

#include "base/fail.hpp"

namespace starinv::pexsi {

Mixture mixture_for(std::span<const Point> points, double electrons, double tolerance) {
  Mixture mixture{std::vector<double>(points.size())};
  const auto excess = [&](std::size_t at) { return points[at].electrons - electrons; };
  std::size_t nearest = 0;
  std::size_t low = 0;  // It and the next enclose the electrons, if any two do.
  for (std::size_t at = 0; at < points.size(); ++at) {
    if (excess(at) < -tolerance) mixture.below = points[at].mu;
    if (excess(at) > tolerance && !mixture.above) mixture.above = points[at].mu;
    if (excess(at) < 0 && at + 1 < points.size()) low = at;
    if (std::abs(excess(at)) < std::abs(excess(nearest))) nearest = at;
  }
  // Within a gap the counts differ only by their errors.
  if (points.size() == 1 || std::abs(excess(nearest)) <= std::max(tolerance, 1e-8 * electrons)) {
    mixture.weights[nearest] = electrons / points[nearest].electrons;
    mixture.mu = points[nearest].mu;
  } else {
    const double share = excess(low) / (excess(low) - excess(low + 1));
    mixture.weights[low] = 1 - share;
    mixture.weights[low + 1] = share;
    mixture.mu = std::lerp(points[low].mu, points[low + 1].mu, share);
  }
  constexpr double most_weight = 1e3;  // It magnifies the densities' errors.
  if (!std::ranges::all_of(mixture.weights, [](double w) { return std::abs(w) <= most_weight; })) {
    fail(ErrorKind::input,
         "NeVec runs from {:g} to {:g}, too far from {:g} electrons to interpolate; it must hold "
         "the electrons at each point",
         points.front().electrons, points.back().electrons, electrons);
  }
  return mixture;
}

}  // namespace starinv::pexsi
