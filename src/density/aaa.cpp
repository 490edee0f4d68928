#include "density/aaa.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/fail.hpp"
#include "base/scalar.hpp"
#include "kernels/blas.hpp"

extern "C" void dggev_(const char* left, const char* right, const int* n, double* a, const int* lda,
                       double* b, const int* ldb, double* real, double* imaginary, double* scale,
                       double* vl, const int* ldvl, double* vr, const int* ldvr, double* work,
                       const int* work_size, int* info, std::size_t, std::size_t);

namespace starinv {
namespace {

/// A pole this near the real axis, relatively, is off it by rounding alone.
constexpr double real_pole = 1e-8;
/// Below this error, a fit that no longer improves has reached rounding.
constexpr double near_rounding = 1e-9;
/// Enough for the poles to converge from their eigenvalue estimates.
constexpr int newton_sweeps = 12;

/// r(x) = Σ w_k f(t_k) / (x - t_k) over Σ w_k / (x - t_k), with t_k the sample support[k].
struct Barycentric {
  std::vector<int> support;
  std::vector<double> weights;
};

/// QR of the Loewner matrix (f(x_i) - f(t_k)) / (x_i - t_k), with all functions stacked and columns
/// of unit length. The x_i are the even samples and the t_k odd ones, so that a new support point
/// removes no row, and only appends a column.
class Loewner {
 public:
  Loewner(const Samples& samples, int most_columns)
      : samples_(samples),
        rows_((samples.values.rows + 1) / 2 * samples.values.columns),
        r_(most_columns, most_columns) {}

  void append(int sample) {
    const int k = count(q_);
    std::vector<double> column = differences(sample);
    lengths_.push_back(normalize(column));
    // Gram-Schmidt must run twice to keep Q orthogonal.
    for (int pass = 0; pass < 2; ++pass) {
      for (int i = 0; i < k; ++i) {
        const double overlap = cblas_ddot(rows_, q_[i].data(), 1, column.data(), 1);
        cblas_daxpy(rows_, -overlap, q_[i].data(), 1, column.data(), 1);
        r_(i, k) += overlap;
      }
    }
    r_(k, k) = std::max(normalize(column), 1e-18);
    q_.push_back(std::move(column));
  }

  /// The weights that the matrix shrinks most, by inverse iteration.
  std::vector<double> weights() const {
    std::vector<double> w(q_.size(), 0.0);
    w.back() = 1;
    for (int step = 0; step < 9; ++step) {
      cblas_dtrsv(CblasColMajor, CblasUpper, step % 2 == 0 ? CblasNoTrans : CblasTrans,
                  CblasNonUnit, count(w), r_.values.data(), r_.rows, w.data(), 1);
      normalize(w);
    }
    for (int k = 0; k < count(w); ++k) w[k] /= lengths_[k];
    normalize(w);
    return w;
  }

 private:
  std::vector<double> differences(int sample) const {
    const auto& [x, f, gap] = samples_;
    std::vector<double> column;
    column.reserve(rows_);
    for (int j = 0; j < f.columns; ++j) {
      for (int i = 0; i < f.rows; i += 2) {
        column.push_back((f(i, j) - f(sample, j)) / (x[i] - x[sample]));
      }
    }
    return column;
  }

  /// Returns the length before, or a tiny one for a zero vector.
  static double normalize(std::vector<double>& v) {
    const double length = std::max(cblas_dnrm2(count(v), v.data(), 1), 1e-100);
    cblas_dscal(count(v), 1 / length, v.data(), 1);
    return length;
  }

  const Samples& samples_;
  int rows_;
  std::vector<std::vector<double>> q_;
  Table r_;
  std::vector<double> lengths_;
};

/// The odd sample with the largest error in any function, and that error.
std::pair<int, double> worst_sample(const Samples& samples, const Barycentric& r) {
  const auto& [x, f, gap] = samples;
  Table cardinal(f.rows / 2, count(r.support));
  Table at_support(cardinal.columns, f.columns);
  Table error(cardinal.rows, f.columns);
  for (int i = 0; i < cardinal.rows; ++i) {
    if (std::find(r.support.begin(), r.support.end(), 2 * i + 1) != r.support.end()) continue;
    double sum = 0;
    for (int k = 0; k < cardinal.columns; ++k) {
      sum += cardinal(i, k) = r.weights[k] / (x[2 * i + 1] - x[r.support[k]]);
    }
    for (int k = 0; k < cardinal.columns; ++k) cardinal(i, k) /= sum;
    for (int j = 0; j < f.columns; ++j) error(i, j) = f(2 * i + 1, j);
  }
  for (int j = 0; j < f.columns; ++j) {
    for (int k = 0; k < at_support.rows; ++k) at_support(k, j) = f(r.support[k], j);
  }
  subtract_product(cardinal, at_support, error);
  const auto worst = static_cast<int>(cblas_idamax(count(error.values), error.values.data(), 1));
  return {2 * (worst % error.rows) + 1, std::abs(error.values[worst])};
}

/// The zeros of the denominator: the finite eigenvalues of ([0 w; 1 diag(t)], diag(0, 1, ..., 1)).
std::vector<Complex> poles_of(const Barycentric& r, const std::vector<double>& points) {
  const int n = count(r.support) + 1;
  Table a(n, n);
  Table b(n, n);
  for (int k = 1; k < n; ++k) {
    a(k, 0) = std::sqrt(std::abs(r.weights[k - 1]));
    a(0, k) = std::copysign(a(k, 0), r.weights[k - 1]);
    a(k, k) = points[r.support[k - 1]];
    b(k, k) = 1;
  }
  Table value(n, 3);
  std::vector<double> work(std::size_t{64} * n);
  const int work_size = count(work);
  int info = 0;
  dggev_("N", "N", &n, a.values.data(), &n, b.values.data(), &n, &value(0, 0), &value(0, 1),
         &value(0, 2), nullptr, &n, nullptr, &n, work.data(), &work_size, &info, 1, 1);
  if (info != 0) fail(ErrorKind::numerical, "the eigenvalue problem for the poles failed");
  std::vector<Complex> poles;
  for (int k = 0; k < n; ++k) {
    const Complex pole = Complex(value(k, 0), value(k, 1)) / value(k, 2);
    if (is_finite(pole)) poles.push_back(pole);
  }
  return poles;
}

/// The eigenvalues are accurate relative to the width of the interval, which is too little for the
/// cluster near the origin. This is Aberth's iteration on the denominator times Π (z - t_k).
std::vector<Complex> refined(std::vector<Complex> poles, const Barycentric& r,
                             const std::vector<double>& points) {
  using Wide = std::complex<long double>;
  const auto reciprocal = [](Wide z) { return std::conj(z) / std::norm(z); };
  for (int sweep = 0; sweep < newton_sweeps; ++sweep) {
    for (Complex& z : poles) {
      Wide value;
      Wide slope;
      Wide pull;
      for (int k = 0; k < count(r.support); ++k) {
        const Wide term = reciprocal(Wide(z) - Wide(points[r.support[k]]));
        value += Wide(r.weights[k]) * term;
        slope -= Wide(r.weights[k]) * term * term;
        pull += term;
      }
      for (const Complex other : poles) pull -= other == z ? Wide() : reciprocal(z - other);
      const auto step = static_cast<Complex>(value / (slope + pull * value));
      if (is_finite(step)) z -= step;
    }
  }
  for (Complex& z : poles) {
    if (std::abs(z.imag()) < real_pole * std::abs(z)) z.imag(0);
  }
  return poles;
}

}  // namespace

std::vector<Complex> aaa_poles(const Samples& samples, double tolerance) {
  // Steps without progress after which rounding is taken to have won.
  constexpr int patience = 16;
  const int most_support = count(samples.points) / 6;
  Loewner loewner(samples, most_support);
  Barycentric r;
  Barycentric best;
  double least_error = std::numeric_limits<double>::infinity();
  for (int next = count(samples.points) / 2 | 1; count(r.support) < most_support;) {
    r.support.push_back(next);
    loewner.append(next);
    r.weights = loewner.weights();
    const auto [worst, error] = worst_sample(samples, r);
    if (error < least_error) {
      best = r;
      least_error = error;
    }
    const bool stalled =
        least_error < near_rounding && count(r.support) > count(best.support) + patience;
    if (error <= tolerance || stalled) break;
    next = worst;
  }
  return refined(poles_of(best, samples.points), best, samples.points);
}

}  // namespace starinv
