// Linear interpolation between the densities at several values of μ.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace starinv::pexsi {

struct Point {
  double mu;
  double electrons;
};

struct Mixture {
  std::vector<double> weights;  ///< Of the points.
  double mu = 0;
  std::optional<double> below{};  ///< The highest μ with too few electrons.
  std::optional<double> above{};  ///< The lowest with too many.
};

/// One that holds these electrons. The points ascend in μ. A single one is scaled.
Mixture mixture_for(std::span<const Point> points, double electrons, double tolerance);

}  // namespace starinv::pexsi
