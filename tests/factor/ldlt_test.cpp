// Pivoting, and what a factorization offers.
#include "support/samples.hpp"

namespace starinv::test {
namespace {

DenseMatrix exchange_matrix() {
  DenseMatrix a(2, Symmetry::symmetric);
  a.set(1, 0, 1);
  return a;
}

/// The Laplacian of a mesh, whose rows sum to `shift`.
DenseMatrix laplacian(Index width, double shift) {
  DenseMatrix a(width * width, Symmetry::symmetric);
  for (Index j = 0; j < a.n; ++j) {
    a(j, j) += shift;
    for (Index i = j + 1; i < a.n; ++i) {
      if (!grid_shape(width)(i, j)) continue;
      const double weight = 1 + 0.1 * (i % 7);
      a.set(i, j, -weight);
      a(i, i) += weight;
      a(j, j) += weight;
    }
  }
  return a;
}

TEST(Ldlt, TheExchangeMatrixIsItsOwnInverse) {
  for (const Index block_size : {1, 2}) {
    const Matrix<double> a = share_of<double>(exchange_matrix(), world(), Stored::both);
    Factorization<double> factor = Analysis(a.pattern, with_blocks(block_size)).factorize(a);
    EXPECT_EQ(factor.log_abs_det(), 0);
    EXPECT_EQ(factor.det_phase(), -1);
    EXPECT_EQ(factor.inertia().value_or(Inertia{}).negative, 1);
    const Matrix<double> inverse = factor.invert().factor_entries();
    EXPECT_EQ(densify(inverse.view(), world()).values, exchange_matrix().values);
  }
}

TEST(Ldlt, DefiniteAndShiftedMatricesPayNothingForPivoting) {
  const Matrix<double> a = share_of<double>(laplacian(12, 1e-6), world());
  const Analysis analysis(a.pattern, with_blocks(4));
  const Matrix<Complex> shifted_a =
      shifted<Complex>(to_complex(a), {4.0, 0.05}, std::nullopt, MPI_COMM_WORLD);
  for (const FactorStatistics& run :
       {analysis.factorize(a).statistics(), analysis.factorize(shifted_a).statistics()}) {
    EXPECT_EQ(run.attempts, 1);
    EXPECT_EQ(run.delayed_columns, 0);
  }
}

TEST(Ldlt, ATinyPivotThatNoDiagonalShowsIsDelayed) {
  DenseMatrix a(4, Symmetry::symmetric);
  for (Index i = 0; i < 4; ++i) a(i, i) = 1;
  a.set(1, 0, 1 + 1e-11);
  a.set(2, 1, 1);
  a.set(3, 2, 0.5);
  Options options = with_blocks(1);
  options.ordering = Ordering::natural;
  const Matrix<double> share = share_of<double>(a, world());
  EXPECT_GT(Analysis(share.pattern, options).factorize(share).statistics().delayed_columns, 0);
  expect_matches_dense(a, false, options, 1e-14);
}

TEST(Ldlt, ASingularMatrixIsRefusedAndTheAnalysisLivesOn) {
  const Matrix<double> singular = share_of<double>(laplacian(9, 0), world());
  const Analysis analysis(singular.pattern, with_blocks(4));
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "singular", [&] { analysis.factorize(singular); }));
  const Matrix<double> regular = share_of<double>(laplacian(9, 1e-6), world());
  EXPECT_TRUE(agrees(regular.pattern, analysis.factorize(regular).invert().entries(regular.pattern),
                     dense_inverse(laplacian(9, 1e-6)), 1e-8));
}

/// `weight` times the Laplacian of a path, plus `ends` on its first and last diagonal entry.
Matrix<double> path(Index n, double weight, double ends) {
  Matrix<double> a{{n}, {}, Symmetry::symmetric};
  for (Index j = 0; j < n && world().root(); ++j) {
    for (Index i = j; i < std::min(n, j + 2); ++i) {
      a.pattern.rows.push_back(i);
      a.values.push_back(i > j ? -weight : j == 0 || j == n - 1 ? weight + ends : 2 * weight);
    }
    a.pattern.column_starts.push_back(count(a.values));
  }
  return a;
}

TEST(Ldlt, ALargeSingularMatrixCannotHideBehindItsRounding) {
  constexpr Index n = 200'000;
  const Matrix<double> singular = path(n, 11, 0);
  const Analysis analysis(singular.pattern, world_options());
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "singular", [&] { analysis.factorize(singular); }));
  // Its last pivot is suspect too, but it is regular: det = ends (2 + ends (n - 1)) for a weight
  // of 1.
  const double ends = std::ldexp(1.0, -28);
  EXPECT_NEAR(analysis.factorize(path(n, 1, ends)).log_abs_det(),
              std::log(ends * (2 + ends * (n - 1))), 1e-3);
}

TEST(Ldlt, ASaddlePointWithATinyFirstBlockIsRegular) {
  constexpr double h = 1e-20;
  DenseMatrix a(3, Symmetry::symmetric);
  for (const Index i : {0, 1}) {
    a.set(i, i, h);
    a.set(2, i, 1);
  }
  const Matrix<double> share = share_of<double>(a, world());
  const Matrix<double> inverse =
      Analysis(share.pattern, with_blocks(4)).factorize(share).invert().factor_entries();
  const DenseMatrix z = densify(inverse.view(), world());
  EXPECT_NEAR(z(0, 0).real() * h, 0.5, 1e-14);
  EXPECT_NEAR(z(2, 0).real(), 0.5, 1e-14);
  EXPECT_NEAR(z(2, 2).real() / h, -0.5, 1e-14);
}

TEST(Ldlt, OnlyAScalingThatDiffersIsTriedBeforeARefusal) {
  const auto rescalings = [](const DenseMatrix& dense) {
    int found = 0;
    Options options = with_blocks(4);
    options.on_message = [&](Severity, std::string_view text) {
      found += text.ends_with("another scaling") ? 1 : 0;
    };
    const Matrix<double> a = share_of<double>(dense, world());
    const Analysis analysis(a.pattern, options);
    EXPECT_TRUE(fails_with(ErrorKind::numerical, "singular", [&] { analysis.factorize(a); }));
    return world().sum(found);
  };
  EXPECT_EQ(rescalings(laplacian(9, 0)), 0);
  DenseMatrix saddle(3, Symmetry::symmetric);
  for (const Index i : {0, 1}) saddle.set(2, i, 1);
  EXPECT_EQ(rescalings(saddle), 1);
}

TEST(Ldlt, AZeroRowIsNamed) {
  DenseMatrix a = laplacian(5, 1);
  for (Index i = 0; i < a.n; ++i) a.set(i, 16, 0);
  const Matrix<double> share = share_of<double>(a, world());
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "singular: row 17 ",
                         [&] { Analysis(share.pattern, with_blocks(4)).factorize(share); }));
}

TEST(Ldlt, BadScalingCostsNoAccuracy) {
  Random random(3);
  const DenseMatrix a = laplacian(7, -3);
  DenseMatrix scaled = a;
  std::vector<double> scale(a.n);
  for (double& factor : scale)
    factor = std::pow(10.0, std::uniform_real_distribution(-8.0, 8.0)(random));
  for (Index j = 0; j < a.n; ++j) {
    for (Index i = 0; i < a.n; ++i) scaled(i, j) *= scale[i] * scale[j];
  }
  const Matrix<double> share = share_of<double>(scaled, world());
  const std::vector<double> diagonal =
      Analysis(share.pattern, with_blocks(4)).factorize(share).invert().diagonal();
  const DenseMatrix oracle = dense_inverse(a);
  for (Index j = 0; j < count(diagonal); ++j) {
    const Index i = share.pattern.first_column + j;
    EXPECT_NEAR(diagonal[j] * scale[i] * scale[i], oracle(i, i).real(), 1e-9 * oracle.largest());
  }
}

template <class T>
void expect_solves(const DenseMatrix& a, const Options& options, Index right_hand_sides,
                   double tolerance) {
  const Matrix<T> share = share_of<T>(a, world());
  const DenseMatrix oracle = dense_inverse(a);
  const Index own = share.pattern.columns();
  std::vector<T> units(Offset{own} * right_hand_sides);
  Pattern positions{a.n, 0};
  for (Index c = 0; c < right_hand_sides; ++c) {
    for (Index i = share.pattern.first_column; i < share.pattern.first_column + own; ++i) {
      units[positions.rows.size()] = i == c ? 1 : 0;
      positions.rows.push_back(i);
    }
    positions.column_starts.push_back(count(positions.rows));
  }
  Factorization<T> factor = Analysis(share.pattern, options).factorize(share);
  factor.invert(KeepFactor::yes);
  EXPECT_TRUE(agrees(positions, factor.solve(units, right_hand_sides), oracle, tolerance));
}

TEST(Ldlt, SolvesManyRightHandSidesOnThreads) {
  Options options = with_blocks(4);
  options.threads = 2;
  expect_solves<double>(laplacian(9, -2.5), options, 70, 1e-12);
}

TEST(Ldlt, AConsumedFactorSaysSo) {
  const Matrix<double> a = share_of<double>(laplacian(3, 1), world());
  Factorization<double> factor = Analysis(a.pattern, with_blocks(4)).factorize(a);
  const double log_abs_det = factor.log_abs_det();
  factor.invert();
  EXPECT_EQ(factor.log_abs_det(), log_abs_det);
  EXPECT_TRUE(fails_with(ErrorKind::input, "KeepFactor",
                         [&] { factor.solve(std::vector<double>(a.pattern.columns())); }));
}

/// Indefinite, and with a share of its diagonal zero.
DenseMatrix random_indefinite(Field field, Random& random) {
  const Index n = std::uniform_int_distribution(2, 70)(random);
  const Shape scattered = random_shape(n, std::uniform_real_distribution(1.0, 6.0)(random), random);
  DenseMatrix a = dominant_matrix(
      n, [&](Index i, Index j) { return scattered(i, j) || i == j + 1; }, field, random);
  std::bernoulli_distribution zero(std::uniform_real_distribution(0.0, 0.9)(random));
  std::normal_distribution<double> value(std::uniform_real_distribution(-1.0, 1.0)(random));
  for (Index i = 0; i < n; ++i) a(i, i) = i > 0 && zero(random) ? 0 : value(random);
  return a;
}

TEST(Ldlt, RandomIndefiniteMatricesMatchTheOracle) {
  const std::vector<Grid> grids = world_grids();
  const int seeds = seeds_of(300, 40);
  int compared = 0;
  int inertias = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Field field = std::array{real_symmetric, complex_symmetric, complex_hermitian}[seed % 3];
    const DenseMatrix a = random_indefinite(field, random);
    Options options = with_blocks(std::uniform_int_distribution(1, 20)(random));
    options.grid = grids[random() % grids.size()];
    options.subtrees = random() % 3 != 0;
    const double condition = a.largest() * dense_inverse(a).largest();
    if (condition > 1e7) continue;
    ++compared;
    // Pivots may grow a thousandfold, and the inversion squares that.
    const double tolerance = 1e-10 + 1e-13 * condition;
    expect_matches_dense(a, field.complex, options, tolerance, static_cast<Stored>(random() % 3));
    (field.complex ? expect_solves<Complex> : expect_solves<double>)(a, options, 2,
                                                                     1e-13 * condition);
    if (field.complex && field.symmetry == Symmetry::symmetric) continue;

    ++inertias;
    const std::vector<double> eigenvalues = dense_eigenvalues(a);
    DenseMatrix hermitian = a;
    hermitian.symmetry = Symmetry::hermitian;
    const Matrix<Complex> share = share_of<Complex>(hermitian, world());
    const Inertia inertia =
        Analysis(share.pattern, options).factorize(share).inertia().value_or(Inertia{});
    EXPECT_EQ(inertia.negative, std::count_if(eigenvalues.begin(), eigenvalues.end(),
                                              [](double x) { return x < 0; }));
    EXPECT_EQ(inertia.positive + inertia.negative, a.n);
  }
  // The nearly singular ones are left out, and a third of all have no inertia.
  EXPECT_GE(compared, seeds * 9 / 10);
  EXPECT_GE(inertias, seeds * 6 / 10);
}

}  // namespace
}  // namespace starinv::test
