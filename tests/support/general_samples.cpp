#include "support/general_samples.hpp"

#include <numeric>

// The last arguments are the lengths of the Fortran strings.
extern "C" {
void zgesvd_(const char*, const char*, const int*, const int*, starinv::Complex*, const int*,
             double*, starinv::Complex*, const int*, starinv::Complex*, const int*,
             starinv::Complex*, const int*, double*, int*, std::size_t, std::size_t);
}

namespace starinv::test {
namespace {

class Sampler {
 public:
  Sampler(Index n, bool complex, Random& random)
      : side_(std::max(2, static_cast<Index>(std::sqrt(n)))),
        a_(side_ * side_),
        complex_(complex),
        random_(random) {}

  /// Rounds of plane rotations, with the rows shuffled in between.
  DenseMatrix orthogonal() {
    for (Index i = 0; i < a_.n; ++i) a_(i, i) = 1;
    for (int round = 1 + static_cast<int>(random_() % 6); round > 0; --round) {
      const DenseMatrix before = a_;
      const std::vector<Index> rows = shuffled();
      for (Index i = 0; i < a_.n; i += 2) {
        const Index other = std::min(i + 1, a_.n - 1);
        const Complex c = draw();
        const Complex s = other == i ? 0 : draw();
        const double length = std::hypot(std::abs(c), std::abs(s));
        for (Index j = 0; j < a_.n; ++j) {
          a_(rows[other], j) =
              (std::conj(c) * before(other, j) - std::conj(s) * before(i, j)) / length;
          a_(rows[i], j) = (c * before(i, j) + s * before(other, j)) / length;
        }
      }
    }
    return a_;
  }

  DenseMatrix zero_diagonal() {
    fill([&](Index i, Index j) { a_(i, j) = draw(), a_(j, i) = draw(); });
    if (random_() % 2 == 0) return a_;
    const std::vector<Index> rows = shuffled();
    for (Index j = 0; j < a_.n; ++j) a_(rows[j], rows[(j + 1) % a_.n]) = draw();
    return a_;
  }

  DenseMatrix random_sparse() {
    std::bernoulli_distribution stored(std::min(1.0, uniform(1, 6) / a_.n));
    for (Index j = 0; j < a_.n; ++j) {
      for (Index i = 0; i < a_.n; ++i) a_(i, j) = i == j || stored(random_) ? draw() : 0;
    }
    return a_;
  }

  /// Central differences, at cell Péclet numbers of up to 1000.
  DenseMatrix convection() {
    const std::array speeds{std::pow(10, uniform(-1, 3)), std::pow(10, uniform(-1, 3))};
    on_grid([&](Index i, Index j) {
      a_(i, j) = -1 - speeds[i == j + 1 ? 0 : 1];
      a_(j, i) = -1 + speeds[i == j + 1 ? 0 : 1];
    });
    return shifted_by({-4, complex_ ? uniform(0, 1) : 0});
  }

  DenseMatrix skew() {
    fill([&](Index i, Index j) { a_(j, i) = -(a_(i, j) = draw()); });
    return shifted_by(std::array{0.0, 1e-6, 1e-2}[random_() % 3]);
  }

  /// The shift lies from 1e-9 to 0.1 beside an eigenvalue, or above it in the complex plane.
  DenseMatrix shifted_hermitian() {
    const bool disordered = random_() % 2 == 0;
    on_grid([&](Index i, Index j) {
      const Complex hop = draw();
      a_(i, j) = disordered ? hop : complex_ ? hop / std::abs(hop) : 1;
      a_(j, i) = std::conj(a_(i, j));
    });
    const Complex direction = complex_ && random_() % 2 == 0 ? Complex(0, 1) : 1;
    const double level = dense_eigenvalues(a_)[random_() % a_.n];
    return shifted_by(level + direction * std::pow(10, uniform(-9, -1)));
  }

 private:
  double uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(random_);
  }
  Complex draw() {
    std::normal_distribution<double> normal;
    return {normal(random_), complex_ ? normal(random_) : 0};
  }

  std::vector<Index> shuffled() {
    std::vector<Index> order(a_.n);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), random_);
    return order;
  }

  void on_shape(const Shape& shape, const std::function<void(Index, Index)>& set) const {
    for (Index j = 0; j < a_.n; ++j) {
      for (Index i = j + 1; i < a_.n; ++i) {
        if (shape(i, j)) set(i, j);
      }
    }
  }
  void on_grid(const std::function<void(Index, Index)>& set) const {
    on_shape(grid_shape(side_), set);
  }
  void fill(const std::function<void(Index, Index)>& set) {
    random_() % 2 == 0 ? on_grid(set) : on_shape(random_shape(a_.n, 8, random_), set);
  }

  DenseMatrix shifted_by(Complex z) {
    for (Index i = 0; i < a_.n; ++i) a_(i, i) -= z;
    return a_;
  }

  Index side_;
  DenseMatrix a_;
  bool complex_;
  Random& random_;
};

}  // namespace

DenseMatrix general_sample(Family family, Index n, bool complex, Random& random) {
  constexpr std::array makers{&Sampler::orthogonal,    &Sampler::zero_diagonal,
                              &Sampler::random_sparse, &Sampler::convection,
                              &Sampler::skew,          &Sampler::shifted_hermitian};
  return (Sampler(n, complex, random).*makers[static_cast<int>(family)])();
}

double dense_condition(const DenseMatrix& a) {
  std::vector<Complex> values = a.values;
  const int size = 5 * a.n;
  std::vector<double> singular(a.n);
  std::vector<double> real_work(size);
  std::vector<Complex> work(size);
  int status = 0;
  zgesvd_("N", "N", &a.n, &a.n, values.data(), &a.n, singular.data(), nullptr, &a.n, nullptr, &a.n,
          work.data(), &size, real_work.data(), &status, 1, 1);
  EXPECT_EQ(status, 0);
  return singular.front() / singular.back();
}

DenseMatrix from_rows(const std::vector<std::vector<double>>& rows, Symmetry symmetry) {
  DenseMatrix a(count(rows), symmetry);
  for (Index i = 0; i < a.n; ++i) {
    for (Index j = 0; j < a.n; ++j) a(i, j) = rows[i][j];
  }
  return a;
}

}  // namespace starinv::test
