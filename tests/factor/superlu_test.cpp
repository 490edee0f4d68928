// The superlu factorizer, and general matrices.
#include <superlu_dist_config.h>

#include <fstream>
#include <numeric>
#include <sstream>

#include "factor/matching.hpp"
#include "factor/superlu_lu.hpp"
#include "kernels/blas.hpp"
#include "kernels/blas_vendor.hpp"
#include "sparse/columns.hpp"
#include "support/general_samples.hpp"

namespace starinv::test {
namespace {

Options superlu_options(Index block_size = 4) {
  Options options = world_options();
  options.factorizer = Factorizer::superlu;
  options.block_size = block_size;
  return options;
}

template <class T = double>
Factorization<T> factor_of(const DenseMatrix& a, const Options& options = superlu_options()) {
  const Matrix<T> share = share_of<T>(a, Comm(options.communicator));
  return Analysis(share.pattern, options).factorize(share);
}

/// A well-conditioned matrix with its rows shuffled, and rows and columns scaled by up to `spread`.
DenseMatrix shuffled_matrix(Index n, bool complex, double spread, Random& random) {
  const DenseMatrix strong =
      dominant_matrix(n, random_shape(n, 4, random), {complex, Symmetry::general}, random);
  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), random);
  std::vector<double> scale(n);
  for (double& x : scale) x = std::pow(spread, std::uniform_real_distribution(-1.0, 1.0)(random));
  DenseMatrix a(n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      if (i == j || random() % 3 != 0) a(order[i], j) = strong(i, j) * scale[i] * scale[n - 1 - j];
    }
  }
  return a;
}

TEST(Superlu, ShuffledRowsMatchTheDenseInverse) {
  Random random(1);
  const int step = world().size() > 4 ? 3 : 1;
  for (int turn = 0; turn < 12; turn += step) {
    SCOPED_TRACE(turn);
    Options options = superlu_options(2 + turn % 5);
    options.grid = world_grids()[turn % world_grids().size()];
    options.subtrees = turn % 4 < 2;
    options.threads = 1 + turn / 9;
    const bool complex = turn % 2 == 1;
    expect_matches_dense(shuffled_matrix(2 + 6 * turn, complex, turn % 3 == 0 ? 1e3 : 1, random),
                         complex, options, 1e-10);
  }
}

// With no dominant entries, a matching alone leaves small pivots.
TEST(Superlu, RandomMatricesMatchTheDenseInverse) {
  Random random(8);
  int exchanged = 0;
  for (int turn = 0; turn < (world().size() == 1 ? 150 : 4); ++turn) {
    SCOPED_TRACE(turn);
    const bool complex = turn % 3 == 2;
    DenseMatrix a = shuffled_matrix(20 + turn % 70, complex, 1, random);
    std::normal_distribution<double> normal;
    for (Complex& x : a.values)
      x = x == 0.0 && random() % 16 != 0 ? 0
                                         : Complex{normal(random), complex ? normal(random) : 0};
    expect_matches_dense(a, complex, superlu_options(8), 1e-9);
    if (!complex) exchanged += factor_of(a, superlu_options(8)).statistics().attempts > 1 ? 1 : 0;
  }
  EXPECT_TRUE(exchanged > 0 || world().size() > 1);
}

TEST(Superlu, TheMatchingHasTheLargestProductAndScalesItToOne) {
  Random random(2);
  for (int turn = 0; turn < 20; ++turn) {
    DenseMatrix a = shuffled_matrix(6, false, 1, random);
    for (Complex& x : a.values)
      x = x != 0.0 || random() % 2 == 0 ? std::lognormal_distribution(0.0, 4.0)(random) : 0;
    const Matrix<double> own = share_of<double>(a, world());
    Input<double> input{std::make_shared<KnownPattern>(own.pattern, world(), 1),
                        RecycledArray<double>(own.values.size()), Symmetry::general,
                        ranges_of(own.pattern, world())};
    std::ranges::copy(own.values, input.values.begin());
    Scaling scaling{std::vector(input.pattern().n, 1.0)};
    std::vector<Index> matching = match_rows(input, scaling, world()).columns;
    world().broadcast(matching);
    const auto product = [&](const std::vector<Index>& columns) {
      double result = 1;
      for (Index i = 0; i < a.n; ++i) result *= a(i, columns[i]).real();
      return result;
    };
    std::vector<Index> other{0, 1, 2, 3, 4, 5};
    ASSERT_TRUE(std::is_permutation(other.begin(), other.end(), matching.begin()));
    double best = product(other);
    while (std::next_permutation(other.begin(), other.end())) best = std::max(best, product(other));
    EXPECT_EQ(product(matching), best);
    for_each_entry(input.pattern(), [&](Offset e, Index i, Index j) {
      const double size = own.values[e] * scaling.rows[i] * scaling.columns()[j];
      const bool matched = input.lines().user(j) == matching[input.lines().user(i)];
      EXPECT_TRUE(size <= 2 && (!matched || size >= 0.5)) << size;
    });
  }
}

TEST(Superlu, SolvesAndContractsWithMatchedRows) {
  Random random(3);
  const DenseMatrix a = shuffled_matrix(30, true, 10, random);
  const DenseMatrix b = shuffled_matrix(30, true, 1, random);
  const DenseMatrix z = dense_inverse(a);
  const Matrix<Complex> share = share_of<Complex>(a, world());
  const Matrix<Complex> weights = share_of<Complex>(b, world());
  // The columns of b serve as the rows of the predictors.
  const RowsView<Complex> rows{weights.pattern.column_starts, weights.pattern.rows, weights.values};
  const Pattern pairs = predictor_pattern(a.n, rows.row_starts, rows.columns);
  const std::vector<PatternView> patterns{share.pattern, weights.pattern, pairs};
  Factorization<Complex> factor = Analysis(patterns, superlu_options()).factorize(share);

  const Index first = share.pattern.first_column;
  const auto own = static_cast<std::size_t>(share.pattern.columns());
  const std::vector<Complex> x = factor.solve(std::span(b.values).subspan(first, own));
  const SelectedInverse<Complex> inverse = factor.invert();
  const std::vector<Complex> variances = inverse.predictor_variances(rows);
  const double tolerance = 1e-11 * z.largest();
  for (Index at = 0; at < count(x); ++at) {
    Complex solution = 0;
    Complex variance = 0;
    for (Index j = 0; j < a.n; ++j) {
      solution += z(first + at, j) * b(j, 0);
      for (Index i = 0; i < a.n; ++i)
        variance += b(i, first + at) * z(i, j) * std::conj(b(j, first + at));
    }
    EXPECT_LE(std::abs(x[at] - solution), tolerance);
    EXPECT_LE(std::abs(variances[at] - variance), tolerance);
  }
  const Complex sum =
      std::transform_reduce(z.values.begin(), z.values.end(), b.values.begin(), Complex{});
  EXPECT_LE(std::abs(inverse.trace_with(weights) - sum), tolerance);
}

TEST(Superlu, AZeroPivotThatNoMatchingSeesIsExchanged) {
  const DenseMatrix a = from_rows({{1, 1, 0, 0}, {1, 1, 1, 0}, {0, 1, 1, 1}, {0, 0, -1, 1}});
  Options options = superlu_options(2);
  options.ordering = Ordering::natural;
  int notes = 0;
  options.on_message = [&](Severity severity, std::string_view text) {
    EXPECT_NE(severity, Severity::warning) << text;
    notes += severity == Severity::note && text.find("tiny pivots") != text.npos ? 1 : 0;
  };
  const FactorStatistics run = factor_of(a, options).statistics();
  EXPECT_GT(run.attempts, 1);
  EXPECT_GT(run.replaced_pivots, 0);
  EXPECT_EQ(notes, world().root() ? 1 : 0);
  expect_matches_dense(a, false, options);
}

// Entries of ±1 cancel all the time.
TEST(Superlu, MatricesOfSignsAreInvertedOrCalledSingular) {
  if (world().size() > 4) GTEST_SKIP() << "run on up to 4 ranks";
  Random random(4);
  int singular = 0;
  constexpr int turns = 16;
  for (int turn = 0; turn < turns; ++turn) {
    SCOPED_TRACE(turn);
    DenseMatrix a = shuffled_matrix(6 + 2 * turn, false, 1, random);
    for (Complex& x : a.values) x = x == 0.0 ? 0 : random() % 2 == 0 ? 1 : -1;
    DenseMatrix gram(a.n, Symmetry::symmetric);
    cblas_zherk(CblasColMajor, CblasLower, CblasNoTrans, a.n, a.n, 1, a.values.data(), a.n, 0,
                gram.values.data(), a.n);
    for (Index j = 0; j < a.n; ++j) {
      for (Index i = j; i < a.n; ++i) gram.set(i, j, gram(i, j));
    }
    if (dense_eigenvalues(gram)[0] > 1e-12) {
      expect_matches_dense(a, false, superlu_options(), 1e-10);
    } else {
      ++singular;
      EXPECT_TRUE(fails_with(ErrorKind::numerical, "is singular", [&] { factor_of(a); }));
    }
  }
  EXPECT_TRUE(singular > 0 && singular < turns) << singular;
}

TEST(Superlu, SingularMatricesAreRefusedWithTheCause) {
  const auto refused = [](const std::string& words, const DenseMatrix& a) {
    return fails_with(ErrorKind::numerical, words, [&] { factor_of(a); });
  };
  EXPECT_TRUE(refused("singular: row 2", from_rows({{1, 2}, {0, 0}})));
  EXPECT_TRUE(refused("singular: column 1", from_rows({{0, 2}, {0, 1}})));
  EXPECT_TRUE(
      refused("structurally singular: row 3", from_rows({{1, 2, 3}, {4, 0, 0}, {5, 0, 0}})));
  EXPECT_TRUE(refused("is singular", from_rows({{1, 2, 3}, {4, 5, 6}, {7, 8, 9}})));
  EXPECT_TRUE(refused("is singular", from_rows({{1, 2}, {2, 4}}, Symmetry::symmetric)));
  for (const double diagonal : {0.0, 1e-9}) {
    EXPECT_TRUE(refused("--factorizer ldlt",
                        from_rows({{diagonal, 1}, {1, diagonal}}, Symmetry::symmetric)));
  }
}

TEST(Superlu, GivesTheInertiaOfAHermitianMatrix) {
  Random random(5);
  DenseMatrix a = dominant_matrix(40, grid_shape(5), complex_hermitian, random);
  for (Index i = 0; i < a.n; i += 3) a(i, i) *= -1;
  EXPECT_EQ(factor_of<Complex>(a).inertia().value_or(Inertia{}).negative, 14);
}

TEST(Superlu, ShiftsOfAHermitianMatrixKeepTheAnalysis) {
  Random random(6);
  DenseMatrix h = dominant_matrix(100, grid_shape(10), complex_hermitian, random);
  for (Index i = 0; i < h.n; ++i) h(i, i) = 0;
  const Matrix<Complex> share = share_of<Complex>(h, world());
  const Analysis analysis(share.pattern, superlu_options(0));
  for (const Complex z : {Complex{0, 0.01}, Complex{0.7, -0.003}, Complex{-2, 1}}) {
    const Matrix<Complex> a = shifted<Complex>(share, z, std::nullopt, MPI_COMM_WORLD);
    Factorization<Complex> factor = analysis.factorize(a);
    EXPECT_EQ(factor.statistics().factorizer, Factorizer::superlu);
    EXPECT_EQ(factor.statistics().attempts, 1);
    EXPECT_EQ(factor.statistics().factor_nnz, analysis.statistics().factor_nnz);
    EXPECT_TRUE(agrees(a.pattern, factor.invert().entries(a.pattern),
                       dense_inverse(densify(a.view(), world())), 1e-10));
  }
}

TEST(Superlu, RunsSilentlyWithoutACommunicatorAndRestoresTheThreads) {
  Random random(7);
  Options options = superlu_options();
  options.communicator = MPI_COMM_NULL;
  options.threads = 2;
  const int threads = blas_threads();
  testing::internal::CaptureStdout();
  expect_matches_dense(shuffled_matrix(20, false, 1, random), false, options);
  EXPECT_EQ(testing::internal::GetCapturedStdout(), "");
  EXPECT_EQ(blas_threads(), threads);
}

#ifndef _LONGINT
TEST(Superlu, AFrontBeyondItsIndicesIsRefused) {
  constexpr Index n = 48'000;
  constexpr Index width = 4'000;
  Structure dense{std::vector<Index>(n)};
  std::iota(dense.order.begin(), dense.order.end(), 0);
  for (Index end = width; end <= n; end += width) {
    dense.first.push_back(end);
    dense.parent.push_back(end < n ? end / width : -1);
    dense.row_indices.insert(dense.row_indices.end(), dense.order.begin() + end, dense.order.end());
    dense.row_starts.push_back(count(dense.row_indices));
  }
  dense.index();
  const Layout layout(std::move(dense), {.block_size = width, .merge = false, .tiles = false});
  EXPECT_TRUE(fails_with(ErrorKind::input, "32-bit indices of SuperLU_DIST: use more ranks",
                         [&] { const SuperluFactors<double> factors({}, layout, Comm(), 1); }));
}
#endif

struct Expected {
  Complex trace;
  double log_abs_det = 0;
};

Expected expected_for(const std::string& name) {
  std::ifstream table(public_matrices() / "expected.tsv");
  std::string row;
  while (std::getline(table, row) && !row.starts_with(name)) continue;
  std::istringstream fields(row.substr(row.find("general") + 7));
  std::array<double, 3> numbers{};
  fields >> numbers[0] >> numbers[1] >> numbers[2];
  return {{numbers[0], numbers[1]}, numbers[2]};
}

/// Holds some columns of the selected inverse against solutions, whose residuals are checked here.
template <class T>
void expect_sampled_columns(const Matrix<T>& a, const Factorization<T>& factor,
                            const Matrix<T>& z) {
  const Pattern& own = a.pattern;
  for (Index j = 0; j < own.n; j += own.n / 5) {
    std::vector<T> column(own.n);
    column[j] = 1;
    const std::vector<T> x =
        factor.solve(std::span(column).subspan(own.first_column, own.columns()));
    std::vector<T> product(own.n);
    for_each_entry(own, [&](Offset e, Index i, Index k) {
      product[i] += a.values[e] * x[k - own.first_column];
    });
    world().reduce(Comm::Op::sum, std::span(product));
    for (Index i = 0; i < own.n; ++i) EXPECT_LE(std::abs(product[i] - column[i]), 1e-11);
    column = world().gather<T>(x);
    world().broadcast(column);
    for_each_entry(z.pattern, [&](Offset e, Index i, Index k) {
      EXPECT_TRUE(k != j || std::abs(z.values[e] - column[i]) <= 1e-10 * std::abs(column[j]));
    });
  }
}

template <class T>
void expect_public_matrix(const std::string& name, Factorizer factorizer) {
  const auto a = std::get<Matrix<T>>(read_matrix(public_matrices() / name, {MPI_COMM_WORLD}));
  const Expected expected = expected_for(name);
  Options options = world_options();
  options.factorizer = factorizer;
  Factorization<T> factor = Analysis(a.pattern, options).factorize(a);
  EXPECT_NEAR(factor.log_abs_det(), expected.log_abs_det, 1e-10 * std::abs(expected.log_abs_det));
  const SelectedInverse<T> inverse = factor.invert(KeepFactor::yes);
  EXPECT_LE(std::abs(inverse.trace() - expected.trace), 1e-8 * std::abs(expected.trace));
  const Matrix<T> z = inverse.factor_entries();
  if (a.pattern.n > 1000) {
    expect_sampled_columns(a, factor, z);
  } else if (world().size() <= 4) {
    EXPECT_TRUE(agrees(z.pattern, z.values, dense_inverse(densify(a.view(), world())), 1e-9));
  }
}

TEST(Superlu, PublicGeneralMatrices) {
  SKIP_WITHOUT_PUBLIC_MATRICES();
  for (const Factorizer factorizer : {Factorizer::superlu, Factorizer::lu}) {
    expect_public_matrix<double>("west0479.rb", factorizer);
    expect_public_matrix<Complex>("young1c.mtx", factorizer);
    expect_public_matrix<double>("big.unsym.matrix", factorizer);
  }
}

}  // namespace
}  // namespace starinv::test
