// Tasks take subnormal numbers for zero, and nobody else may notice.
#include <cfenv>

#include "sparse/entries.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

bool keeps_subnormals() {
  const volatile double smallest_normal = std::numeric_limits<double>::min();
  const volatile double half = smallest_normal / 2;
  return half * 2 == smallest_normal;
}

Options options_for(Engine engine) {
  Options options = world_options();
  options.engine = engine;
  options.block_size = 12;
  return options;
}

/// A ring, whose inverse falls by 1e-9 a step. In natural order its last row is full.
DenseMatrix decaying_ring() {
  constexpr Index n = 90;
  DenseMatrix a(n, Symmetry::symmetric);
  for (Index i = 0; i < n; ++i) {
    a.set(i, i, 1);
    a.set((i + 1) % n, i, 1e-9);
  }
  return a;
}

TEST(Subnormals, NoneIsComputedAndTheCallersModeStays) {
  const DenseMatrix dense = decaying_ring();
  const Matrix<double> a = share_of<double>(dense, world());
  for (const Engine engine : {Engine::starpu, Engine::mpi}) {
    Options options = options_for(engine);
    options.ordering = Ordering::natural;
    options.on_progress = [](std::string_view, double) { EXPECT_TRUE(keeps_subnormals()); };
    std::fesetround(FE_UPWARD);
    Factorization<double> factor = Analysis(a.pattern, options).factorize(a);
    factor.solve(std::vector<double>(a.pattern.columns(), 1));
    const Matrix<double> z = factor.invert().factor_entries();
    EXPECT_EQ(std::fegetround(), FE_UPWARD);
    std::fesetround(FE_TONEAREST);
    EXPECT_TRUE(keeps_subnormals());
    EXPECT_TRUE(agrees(z.pattern, z.values, dense_inverse(dense), 1e-14));
    int tiny = 0;
    for (const double value : z.values) {
      EXPECT_NE(std::fpclassify(value), FP_SUBNORMAL);
      tiny += value != 0 && std::abs(value) < 1e-290 ? 1 : 0;
    }
    EXPECT_GT(world().sum(tiny), 0);
  }
}

TEST(Subnormals, AMatrixAndItsRightHandSideMayBeTiny) {
  Random random(1);
  const DenseMatrix dense = dominant_matrix(100, grid_shape(10), real_symmetric, random);
  const DenseMatrix oracle = dense_inverse(dense);
  const Matrix<double> a = share_of<double>(dense, world());
  const Analysis analysis(a.pattern, options_for(Engine::starpu));
  for (const double scale : {1e-300, 1.0, 1e300}) {
    Matrix<double> scaled = a;
    for (double& value : scaled.values) value *= scale;
    Factorization<double> factor = analysis.factorize(scaled);
    const double size = scale > 1 ? 1 : 1e-304;
    const std::vector<double> x = factor.solve(std::vector<double>(a.pattern.columns(), size));
    for (Index i = 0; i < count(x); ++i) {
      double sum = 0;
      for (Index j = 0; j < dense.n; ++j) sum += oracle(a.pattern.first_column + i, j).real();
      EXPECT_NEAR(x[i] / (size / scale), sum, 1e-13);
    }
    std::vector<double> z = factor.invert().entries(a.pattern);
    for (double& value : z) value *= scale;
    EXPECT_TRUE(agrees(a.pattern, z, oracle, 1e-13)) << scale;
  }
}

// Im inv(A + i h I) / h = -inv(A)²
TEST(Subnormals, AComplexStepGivesTheDerivative) {
  constexpr double step = 1e-100;
  Random random(2);
  DenseMatrix dense = dominant_matrix(100, grid_shape(10), real_symmetric, random);
  const DenseMatrix z = dense_inverse(dense);
  DenseMatrix derivative(dense.n);
  for (Index i = 0; i < dense.n; ++i) {
    dense(i, i) += Complex(0, step);
    for (Index j = 0; j < dense.n; ++j) {
      for (Index k = 0; k < dense.n; ++k) derivative(i, j) -= z(i, k) * z(k, j);
    }
  }
  const Matrix<Complex> a = share_of<Complex>(dense, world());
  for (const Engine engine : {Engine::starpu, Engine::mpi}) {
    std::vector<double> found;
    for (const Complex value :
         Analysis(a.pattern, options_for(engine)).factorize(a).invert().entries(a.pattern))
      found.push_back(value.imag() / step);
    EXPECT_TRUE(agrees(a.pattern, found, derivative, 1e-13));
  }
}

}  // namespace
}  // namespace starinv::test
