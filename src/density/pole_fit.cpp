#include "density/pole_fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include "base/scalar.hpp"

namespace starinv {
namespace {

/// That of a tolerance of 1e-12.
constexpr double damping_near_rounding = 1e-14;

/// scale / (x - z), without the care for overflow that makes complex division slow.
Complex cauchy(double scale, double x, Complex z) {
  return scale / std::norm(x - z) * std::conj(x - z);
}

}  // namespace

Complex lifted(Complex pole, Interval gap) {
  const double depth = std::min(pole.real() - gap.low, gap.high - pole.real());
  return {pole.real(), std::max({pole.imag(), 1.0, depth / 8})};
}

PoleFit::PoleFit(const Samples& samples, std::vector<Complex> poles, double damping)
    : samples_(&samples),
      poles_(std::move(poles)),
      damping_(damping),
      triangle_(triangle_for(basis(samples.points, samples.values.columns), samples.values)),
      coefficients_(least_squares_solution(triangle_, 2 * count(poles_), samples.values.columns)) {
  for (int j = coefficients_.rows; j < triangle_.columns; ++j) {
    for (int i = coefficients_.rows; i <= j; ++i) residual_ += triangle_(i, j) * triangle_(i, j);
  }
  residual_ = std::sqrt(residual_);
  if (damping_ < damping_near_rounding) refine();
}

/// The rounding of the QR factorization leaves errors of some 1e-13, which a second fit reduces.
void PoleFit::refine() {
  const Table errors = errors_at(*samples_);
  const Table triangle = triangle_for(basis(samples_->points, errors.columns), errors);
  const Table step = least_squares_solution(triangle, coefficients_.rows, errors.columns);
  std::ranges::transform(coefficients_.values, step.values, coefficients_.values.begin(),
                         std::plus());
}

double PoleFit::distance(int pole) const {
  const Complex z = poles_[pole];
  if (const Interval gap = samples_->gap; gap.inside(z.real()))
    return std::min(std::abs(z - gap.low), std::abs(z - gap.high));
  return std::abs(z - std::clamp(z.real(), samples_->points.front(), samples_->points.back()));
}

/// Columns 2k and 2k + 1 hold Re and -Im of distance(k) / (x - z_k), whose modulus peaks at 1.
Table PoleFit::basis(const std::vector<double>& points, int more_columns) const {
  Table columns(count(points), 2 * count(poles_) + more_columns);
  for (int k = 0; k < count(poles_); ++k) {
    const double scale = distance(k);
    for (int i = 0; i < columns.rows; ++i) {
      const Complex term = cauchy(scale, points[i], poles_[k]);
      columns(i, 2 * k) = term.real();
      columns(i, 2 * k + 1) = -term.imag();
    }
  }
  return columns;
}

/// Puts the functions into the last columns, and returns R of the damped problem.
Table PoleFit::triangle_for(Table columns, const Table& functions) const {
  std::copy_backward(functions.values.begin(), functions.values.end(), columns.values.end());
  return damped_triangle(columns, 2 * count(poles_), damping_);
}

Complex PoleFit::weight(int pole, int function) const {
  return distance(pole) / 2 *
         Complex(coefficients_(2 * pole, function), coefficients_(2 * pole + 1, function));
}

double PoleFit::amplification(int function) const {
  double sum = 0;
  for (int k = 0; k < count(poles_); ++k) sum += 2 * std::abs(weight(k, function)) / distance(k);
  return sum;
}

Table PoleFit::errors_at(const Samples& others) const {
  Table errors = others.values;
  subtract_product(basis(others.points, 0), coefficients_, errors);
  return errors;
}

double PoleFit::error_at(const Samples& others) const {
  double largest = 0;
  for (const double error : errors_at(others).values) {
    if (std::isnan(error)) return std::numeric_limits<double>::infinity();
    largest = std::max(largest, std::abs(error));
  }
  return largest;
}

/// [J r], in which J maps moves of the poles, in units of their heights, to changes of the fits,
/// and r is the residual. Both are projected off the basis, since the weights follow the poles
/// (Kaufman's variable projection), and reduced to the span of the basis' derivatives.
Table PoleFit::linearized() const {
  const int n = coefficients_.rows;
  const int functions = coefficients_.columns;
  Table columns = basis(samples_->points, n + functions);
  for (int k = 0; k < n; k += 2) {
    const Complex z = poles_[k / 2];
    for (int i = 0; i < columns.rows; ++i) {
      const Complex slope =
          Complex(columns(i, k), -columns(i, k + 1)) * cauchy(z.imag(), samples_->points[i], z);
      columns(i, n + k) = slope.real();
      columns(i, n + k + 1) = -slope.imag();
    }
  }
  const Table r = triangle_for(std::move(columns), samples_->values);
  Table system(n * functions, n + 1);
  for (int j = 0; j < functions; ++j) {
    for (int k = 0; k < n; k += 2) {
      const double a = coefficients_(k, j);
      const double b = coefficients_(k + 1, j);
      for (int i = 0; i < n; ++i) {
        system(j * n + i, k) = a * r(n + i, n + k) + b * r(n + i, n + k + 1);
        system(j * n + i, k + 1) = a * r(n + i, n + k + 1) - b * r(n + i, n + k);
      }
    }
    std::copy_n(&r(n, 2 * n + j), n, &system(j * n, n));
  }
  return system;
}

PoleFit PoleFit::moved(double caution) const {
  const int n = coefficients_.rows;
  const Table step =
      least_squares_solution(damped_triangle(linearized(), n, caution * residual_), n, 1);
  double longest = 1;
  for (const double move : step.values) longest = std::max(longest, std::abs(move));
  std::vector<Complex> poles = poles_;
  for (int k = 0; k < count(poles); ++k) {
    const double height = poles[k].imag();
    poles[k] = lifted({poles[k].real() + height * step(2 * k, 0) / longest,
                       height * std::exp(step(2 * k + 1, 0) / longest)},
                      samples_->gap);
  }
  return {*samples_, std::move(poles), damping_};
}

/// Dropping coefficients c raises the squared residual by cᵀ inv(V) c, where V is their block of
/// inv(R) inv(R)ᵀ.
PoleFit PoleFit::pruned(int skipped) const {
  const int n = coefficients_.rows;
  const Table inverse = triangle_inverse(triangle_, n);
  std::vector<double> costs(poles_.size(), 0.0);
  for (int k = 0; k < n; k += 2) {
    Table rows(n, 2);
    for (int i = 0; i < n; ++i) {
      rows(i, 0) = inverse(k, i);
      rows(i, 1) = inverse(k + 1, i);
    }
    const Table root = damped_triangle(rows, 0, 0);
    for (int j = 0; j < coefficients_.columns; ++j) {
      const double first = coefficients_(k, j) / root(0, 0);
      const double second = (coefficients_(k + 1, j) - root(0, 1) * first) / root(1, 1);
      costs[k / 2] += first * first + second * second;
    }
  }
  for (int skip = 0; skip < skipped; ++skip)
    *std::min_element(costs.begin(), costs.end()) = std::numeric_limits<double>::infinity();
  std::vector<Complex> poles = poles_;
  poles.erase(poles.begin() + (std::min_element(costs.begin(), costs.end()) - costs.begin()));
  return {*samples_, std::move(poles), damping_};
}

PoleFit PoleFit::thinned() const {
  // Lower poles cluster at iπ and 3iπ, where the functions have theirs.
  constexpr double lowest_rung = 12;
  std::vector<Complex> poles = poles_;
  std::ranges::sort(poles, {}, [](Complex z) { return std::abs(z); });
  const auto foot = std::find_if(poles.begin(), poles.end() - 3,
                                 [](Complex z) { return z.imag() >= lowest_rung; });
  const std::span<Complex> ladder(foot, poles.end());
  const int steps = count(ladder) - 2;
  for (int k = 1; k <= steps; ++k) {
    const Complex ratio = std::pow(ladder[k + 1] / ladder[k], static_cast<double>(k) / steps);
    ladder[k] = lifted(ladder[k] * ratio, samples_->gap);
  }
  poles.pop_back();
  return {*samples_, std::move(poles), damping_};
}

}  // namespace starinv
