#include <numeric>

#include "questions/cases.hpp"
#include "sparse/entries.hpp"
#include "support/meshes.hpp"

namespace starinv::test {
namespace {

/// The first rows of a dense matrix are the constraints. The oracle projects on their null space.
struct Constrained {
  DenseMatrix a;
  DenseMatrix c;
  Index constraints;

  /// On the space of the rows.
  DenseMatrix projector() const {
    DenseMatrix gram = c * adjoint(c);
    for (Index i = constraints; i < c.n; ++i) gram(i, i) = 1;
    return adjoint(c) * dense_inverse(gram) * c;
  }

  /// A on the null space, and the identity on the rest.
  DenseMatrix completed() const {
    const DenseMatrix q = projector();
    const DenseMatrix right = combined(a, -1, a * q);
    return combined(combined(right, -1, q * right), 1, q);
  }

  DenseMatrix covariance() const { return combined(dense_inverse(completed()), -1, projector()); }

  /// The constraints are dealt to the ranks in runs.
  template <class T>
  Matrix<T> bordered(Options& options) const {
    const Comm comm = world();
    std::vector<Offset> starts{0};
    std::vector<Index> columns;
    std::vector<T> values;
    const Matrix<T> rows = share_of<T>(transposed(), Comm(MPI_COMM_NULL));
    for (Index r = constraints * comm.rank() / comm.size();
         r < constraints * (comm.rank() + 1) / comm.size(); ++r) {
      for (Offset e = rows.pattern.column_starts[r]; e < rows.pattern.column_starts[r + 1]; ++e) {
        columns.push_back(rows.pattern.rows[e]);
        values.push_back(rows.values[e]);
      }
      starts.push_back(count(columns));
    }
    options.multipliers = constraints;
    return starinv::bordered(share_of<T>(a, comm).view(), RowsView<T>{starts, columns, values},
                             options);
  }

  DenseMatrix transposed() const {
    DenseMatrix result = adjoint(c);
    for (Complex& value : result.values) value = std::conj(value);
    return result;
  }
};

/// One dense constraint, and two sparse ones. A is indefinite, but only across the first of these.
Constrained random_problem(Index n, Field field, Random& random) {
  Constrained problem{dominant_matrix(n, grid_shape(6), field, random), DenseMatrix(n), 3};
  std::uniform_real_distribution<double> uniform(0.5, 1.5);
  const auto draw = [&] { return Complex(uniform(random), field.complex ? uniform(random) : 0); };
  for (Index j = 0; j < n; ++j) problem.c(0, j) = draw();
  problem.c(1, 4) = draw();
  problem.a.set(4, 4, -3);
  for (const Index j : {1, 7, n - 1}) problem.c(2, j) = draw();
  return problem;
}

/// Two paths that are not connected, each with a sum of zero.
Constrained two_components() {
  Constrained problem{DenseMatrix(25, Symmetry::symmetric), DenseMatrix(25), 2};
  for (Index i = 0; i < 25; ++i) {
    problem.c(i < 10 ? 0 : 1, i) = 1;
    if (i == 0 || i == 10) continue;
    problem.a.set(i, i - 1, -i);
    problem.a(i, i) += i;
    problem.a(i - 1, i - 1) += i;
  }
  return problem;
}

/// The same, padded to the bordered order.
DenseMatrix padded(const DenseMatrix& a, Index n) {
  DenseMatrix larger(n);
  for (Index j = 0; j < a.n; ++j) {
    for (Index i = 0; i < a.n; ++i) larger(i, j) = a(i, j);
  }
  return larger;
}

template <class T>
void expect_projected_inverse(const Constrained& problem, Options options) {
  const Index n = problem.a.n;
  const Matrix<T> k = problem.bordered<T>(options);
  Factorization<T> factor = Analysis(k.pattern, options).factorize(k);
  const Complex log_det = dense_log_det(problem.completed());
  EXPECT_NEAR(factor.log_abs_det(), log_det.real(), 1e-10);
  EXPECT_LE(std::abs(factor.det_phase() - std::polar(1.0, log_det.imag())), 1e-10);
  if (const std::optional<Inertia> inertia = factor.inertia()) {
    EXPECT_EQ(inertia->positive, n - problem.constraints);
    EXPECT_EQ(inertia->negative, 0);
  }

  const DenseMatrix oracle = padded(problem.covariance(), k.pattern.n);
  std::vector<T> unit(k.pattern.columns());
  if (k.pattern.first_column == 0) unit[0] = 1;
  const std::vector<T> x = factor.solve(unit);
  for (Index i = 0; i < count(x) && k.pattern.first_column + i < n; ++i)
    EXPECT_LE(std::abs(x[i] - oracle(k.pattern.first_column + i, 0)), 1e-12);

  const SelectedInverse<T> inverse = factor.invert();
  std::vector<T> values = inverse.entries(k.pattern);
  for_each_entry(k.pattern, [&](Offset e, Index i, Index j) {
    if (i >= n || j >= n) values[e] = 0;
  });
  EXPECT_TRUE(agrees(k.pattern, values, oracle, 1e-11));
  Complex trace = 0;
  for (Index i = 0; i < n; ++i) trace += oracle(i, i);
  EXPECT_LE(std::abs(inverse.trace() - trace), 1e-10);
}

TEST(Constraints, GiveTheInverseAndTheDeterminantOnTheirNullSpace) {
  Random random(1);
  for (const Options& options : layouts()) {
    for (const Field field : all_fields) {
      SCOPED_TRACE(name_of(field) + "; " + name_of(options));
      const Constrained problem = random_problem(60, field, random);
      in_field(field.complex, [&]<class T>(T) { expect_projected_inverse<T>(problem, options); });
    }
    expect_projected_inverse<double>(two_components(), options);
  }
}

TEST(Constraints, GiveALargeLaplaciansPseudoInverse) {
  constexpr Index side = 100;
  const Matrix<double> a =
      mesh(side, Symmetry::symmetric, [](Index i, Index j) { return laplacian_entry(side, i, j); });
  std::vector<Index> columns(world().root() ? side * side : 0);
  std::iota(columns.begin(), columns.end(), 0);
  const std::vector<double> ones(columns.size(), 1);
  std::vector<Offset> starts{0};
  if (world().root()) starts.push_back(count(columns));
  Options options = world_options();
  options.multipliers = 1;
  const Matrix<double> k = bordered(a.view(), {starts, columns, ones}, options);
  const std::vector<double> found = Analysis(k.pattern, options).factorize(k).invert().diagonal();
  const std::vector<double> expected = laplacian_variances(side, 0);
  for (Index i = 0; i < count(columns); ++i) ASSERT_NEAR(found[i], expected[i], 1e-9);
}

TEST(Constraints, ThatAreZeroDependentOrTooFewAreRefused) {
  const auto factorize = [](const Constrained& problem) {
    Options options = world_options();
    const Matrix<double> k = problem.bordered<double>(options);
    Analysis(k.pattern, options).factorize(k).invert();
  };
  Constrained problem = two_components();
  problem.constraints = 3;
  EXPECT_TRUE(fails_with(ErrorKind::input, "constraint 3", [&] { factorize(problem); }));
  for (Index j = 0; j < problem.c.n; ++j) problem.c(2, j) = 2;
  EXPECT_TRUE(fails_with(ErrorKind::input, "linearly dependent", [&] { factorize(problem); }));
  problem.constraints = 1;
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "even under", [&] { factorize(problem); }));
}

/// The draws of all ranks, by columns.
template <class T>
std::vector<Complex> whole_draws(const Factorization<T>& factor, const Pattern& pattern,
                                 Index draws, std::uint64_t seed) {
  const std::vector<T> own = factor.sample(draws, seed);
  std::vector<Complex> all(Offset{pattern.n} * draws);
  for (Offset c = 0; c < draws; ++c) {
    std::copy_n(own.begin() + c * pattern.columns(), pattern.columns(),
                all.begin() + c * pattern.n + pattern.first_column);
  }
  world().reduce<Complex>(Comm::Op::sum, all);
  return all;
}

template <class T>
void expect_covariance(const Constrained& problem, Options options) {
  const Index n = problem.a.n;
  const Matrix<T> k = problem.bordered<T>(options);
  const Factorization<T> factor = Analysis(k.pattern, options).factorize(k);
  const Index batches = 6000 / n;
  const std::vector<Complex> draws = whole_draws(factor, k.pattern, batches * n, 7);
  DenseMatrix mean(n);
  for (Index batch = 0; batch < batches; ++batch) {
    DenseMatrix x(n);
    for (Index c = 0; c < n; ++c) std::copy_n(&draws[(batch * n + c) * k.pattern.n], n, &x(0, c));
    mean = combined(mean, 1.0 / (batches * n), x * adjoint(x));
    ASSERT_LE((problem.c * x).largest(), 1e-11);
  }
  const DenseMatrix oracle = problem.covariance();
  const double five_deviations = 5 * std::sqrt(2.0 / (batches * n));
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      ASSERT_LE(std::abs(mean(i, j) - oracle(i, j)),
                five_deviations * std::sqrt(std::abs(oracle(i, i) * oracle(j, j))) + 1e-12);
    }
  }
  const std::vector<Complex> again = whole_draws(factor, k.pattern, 3, 7);
  for (std::size_t e = 0; e < again.size(); ++e) ASSERT_LE(std::abs(again[e] - draws[e]), 1e-12);
  EXPECT_NE(whole_draws(factor, k.pattern, 1, 8)[0], draws[0]);
}

TEST(Samples, HaveTheInverseAsTheirCovariance) {
  Random random(2);
  for (const Field field : {real_symmetric, complex_hermitian}) {
    SCOPED_TRACE(name_of(field));
    const Options options = layouts()[field.complex ? 1 : 0];
    const Constrained free{dominant_matrix(30, grid_shape(5), field, random), DenseMatrix(30), 0};
    in_field(field.complex, [&]<class T>(T) {
      expect_covariance<T>(free, options);
      expect_covariance<T>(random_problem(30, field, random), options);
    });
  }
  expect_covariance<double>(two_components(), layouts().back());
}

TEST(Samples, NeedADefiniteMatrix) {
  Random random(3);
  const auto draw = [](const DenseMatrix& a) {
    const Matrix<double> share = share_of<double>(a, world());
    Analysis(share.pattern, world_options()).factorize(share).sample(1, 0);
  };
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "1 of this one's eigenvalues",
                         [&] { draw(random_problem(30, real_symmetric, random).a); }));
  EXPECT_TRUE(fails_with(ErrorKind::input, "symmetric or Hermitian",
                         [&] { draw(random_problem(30, real_general, random).a); }));
}

}  // namespace
}  // namespace starinv::test
