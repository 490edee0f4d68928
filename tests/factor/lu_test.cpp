// Our own LU.
#include <bit>
#include <numeric>

#include "sparse/entries.hpp"
#include "support/general_samples.hpp"

extern "C" {
void zgeqrf_(const int*, const int*, starinv::Complex*, const int*, starinv::Complex*,
             starinv::Complex*, const int*, int*);
void zungqr_(const int*, const int*, const int*, starinv::Complex*, const int*,
             const starinv::Complex*, starinv::Complex*, const int*, int*);
}

namespace starinv::test {
namespace {

/// Returns whether the factorization was repeated.
template <class T>
bool expect_as_good_as_lapack(const DenseMatrix& dense, Options options, double condition) {
  options.on_message = [&](Severity severity, std::string_view text) {
    EXPECT_TRUE(severity != Severity::warning || condition > 1e7) << text;
  };
  const Matrix<T> a = share_of<T>(dense, world());
  Factorization<T> factor = Analysis(a.pattern, options).factorize(a);
  EXPECT_EQ(factor.statistics().factorizer, Factorizer::lu);
  const Complex log_det = dense_log_det(dense);
  EXPECT_NEAR(factor.log_abs_det(), log_det.real(), 1e-10 + 1e-13 * condition);
  EXPECT_LE(std::abs(factor.det_phase() - std::polar(1.0, log_det.imag())),
            1e-10 + 1e-13 * condition);

  const SelectedInverse<T> inverse = factor.invert();
  const Matrix<T> z = inverse.factor_entries();
  const DenseMatrix exact = refined_inverse(dense);
  const DenseMatrix lapack = dense_inverse(dense);
  std::vector<Complex> of_lapack;
  for_each_entry(z.pattern, [&](Offset, Index i, Index j) { of_lapack.push_back(lapack(i, j)); });
  const double error = error_of(z.pattern, z.values, exact);
  EXPECT_LE(error, std::max(100 * error_of(z.pattern, of_lapack, exact), 1e-12));
  EXPECT_GE(inverse.check().error_estimate, error / 10);
  return factor.statistics().attempts > 1;
}

TEST(Lu, GeneralMatricesAreInvertedAsWellAsByLapack) {
  const std::vector<Grid> grids = world_grids();
  const int seeds = seeds_of(360, 48);
  int compared = 0;
  int repeated = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed + 1000 * world().size());
    const bool complex = seed / families % 2 == 1;
    const Index n = std::uniform_int_distribution(4, 120)(random);
    const DenseMatrix a = general_sample(static_cast<Family>(seed % families), n, complex, random);
    const double condition = dense_condition(a);
    if (!(condition < 1e10)) continue;
    Options options = with_blocks(std::uniform_int_distribution(1, 40)(random));
    options.grid = grids[random() % grids.size()];
    options.subtrees = random() % 3 != 0;
    options.engine = random() % 2 == 0 ? Engine::starpu : Engine::mpi;
    ++compared;
    const auto expect =
        complex ? expect_as_good_as_lapack<Complex> : expect_as_good_as_lapack<double>;
    repeated += expect(a, options, condition) ? 1 : 0;
  }
  EXPECT_GE(compared, seeds * 3 / 4);
  EXPECT_GE(repeated, seeds / 12);
}

/// The Q of a random matrix.
DenseMatrix dense_orthogonal(Index n, bool complex, Random& random) {
  std::normal_distribution<double> normal;
  DenseMatrix a(n);
  for (Complex& entry : a.values) entry = {normal(random), complex ? normal(random) : 0};
  std::vector<Complex> scalars(n);
  std::vector<Complex> work(a.values.size());
  const int size = count(work);
  int status = 0;
  zgeqrf_(&n, &n, a.values.data(), &n, scalars.data(), work.data(), &size, &status);
  zungqr_(&n, &n, &n, a.values.data(), &n, scalars.data(), work.data(), &size, &status);
  EXPECT_EQ(status, 0);
  return a;
}

// Each block's multipliers are moderate, but the recurrences compound them, unseen by the check.
TEST(Lu, DenseOrthogonalMatricesKeepTwelveDigits) {
  const std::vector<Grid> grids = world_grids();
  Random random(5);
  for (const auto& [n, block_size] : {std::pair(90, 4), {150, 16}, {150, 64}, {500, 256}}) {
    SCOPED_TRACE(n);
    const bool complex = block_size == 16;
    const DenseMatrix dense = dense_orthogonal(n, complex, random);
    DenseMatrix exact(n);
    for (Index at = 0; at < n * n; ++at) exact(at / n, at % n) = std::conj(dense(at % n, at / n));
    Options options = with_blocks(block_size);
    options.grid = grids[random() % grids.size()];
    const auto expect = [&]<class T>(const Matrix<T>& a) {
      const SelectedInverse<T> inverse = Analysis(a.pattern, options).factorize(a).invert();
      const double error = error_of(a.pattern, inverse.entries(a.pattern), exact);
      EXPECT_LE(error, 1e-12);
      EXPECT_GE(inverse.check().error_estimate, error / 10);
    };
    complex ? expect(share_of<Complex>(dense, world())) : expect(share_of<double>(dense, world()));
  }
}

// A symmetric matrix gets no second try for so small a loss, so the estimate must show it.
TEST(Lu, TheEstimateSeesWhatTheRecurrencesLose) {
  constexpr Index half = 200;
  Random random(8);
  const DenseMatrix q = dense_orthogonal(2 * half, false, random);
  DenseMatrix dense(q.n, Symmetry::symmetric);  // A reflection, and so its own inverse.
  for (Index j = 0; j < q.n; ++j) {
    for (Index i = j; i < q.n; ++i) {
      double sum = i == j ? 1 : 0;
      for (Index k = 0; k < half; ++k) sum -= 2 * q(k, i).real() * q(k, j).real();
      dense(i, j) = dense(j, i) = sum;
    }
  }
  const Matrix<double> a = share_of<double>(dense, world());
  const auto inverse = Analysis(a.pattern, with_blocks(16)).factorize(a).invert();
  const double error = error_of(a.pattern, inverse.entries(a.pattern), dense);
  EXPECT_GE(inverse.check().error_estimate, error / 10);
  EXPECT_LE(inverse.check().error_estimate, error * 100);
}

// Most of its leading blocks are singular, and every entry has the same size.
TEST(Lu, AShuffledHadamardMatrixIsInvertedInBlocksOfAnySize) {
  constexpr Index n = 64;
  std::vector<unsigned> rows(n);
  std::iota(rows.begin(), rows.end(), 0);
  std::shuffle(rows.begin(), rows.end(), Random(1));
  DenseMatrix a(n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) a(i, j) = std::popcount(rows[i] & j) % 2 == 0 ? 1 : -1;
  }
  for (const Index block_size : {1, 2, 7, 32, n}) {
    if (block_size > 2 || world().size() == 1)
      expect_as_good_as_lapack<double>(a, with_blocks(block_size), 1);
  }
}

// On its own diagonal the multipliers double from row to row, although its condition is 3.
TEST(Lu, AShiftThatOutweighsTheDiagonalGetsMatchedRows) {
  constexpr Index n = 3000;
  Matrix<double> a{{n}, {}, Symmetry::general};
  for (Index j = 0; j < n && world().root(); ++j) {
    a.pattern.rows.insert(a.pattern.rows.end(), {j, (j + 1) % n});
    a.values.insert(a.values.end(), {1, -2});
    a.pattern.column_starts.push_back(count(a.values));
  }
  const Analysis analysis(a.pattern, with_blocks(16));
  Factorization<double> factor = analysis.factorize(a);
  EXPECT_LE(factor.statistics().factor_nnz, 10 * analysis.statistics().factor_nnz);
  EXPECT_NEAR(factor.log_abs_det(), n * std::log(2), 1e-9);
  const std::vector<double> z = factor.invert().entries(a.pattern);
  // With P the shift, inv(I - 2P) = -Σ (2P)⁻ᵏ from k = 1, and here those terms are below 2⁻²⁹⁹⁸.
  for (const double entry : z) EXPECT_NEAR(entry, 0, 1e-14);
}

TEST(Lu, ShiftsShareOneAnalysis) {
  Random random(6);
  DenseMatrix h = dominant_matrix(100, grid_shape(10), complex_hermitian, random);
  for (Index i = 0; i < h.n; ++i) h(i, i) = 0;
  const Matrix<Complex> share = share_of<Complex>(h, world());
  Options options = with_blocks(6);
  options.on_message = [](Severity, std::string_view text) {
    EXPECT_EQ(text.find("analysing again"), text.npos);
  };
  const Analysis analysis(share.pattern, options);
  for (const Complex z :
       {Complex{0, 0.01}, Complex{0.7, -0.003}, Complex{0, 1e-7}, Complex{-2, 1}}) {
    const Matrix<Complex> a = shifted<Complex>(share, z, std::nullopt, MPI_COMM_WORLD);
    EXPECT_TRUE(agrees(a.pattern, analysis.factorize(a).invert().entries(a.pattern),
                       dense_inverse(densify(a.view(), world())), 1e-10));
  }
}

TEST(Lu, SolvesWithExchangedAndMatchedRows) {
  Random random(2);
  for (const Family family : {Family::orthogonal, Family::random_sparse}) {
    const DenseMatrix dense = general_sample(family, 81, true, random);
    const DenseMatrix z = dense_inverse(dense);
    const Matrix<Complex> a = share_of<Complex>(dense, world());
    const Factorization<Complex> factor = Analysis(a.pattern, with_blocks(8)).factorize(a);
    const Index own = a.pattern.columns();
    for (const Index columns : {1, 3}) {
      std::vector<Complex> b(static_cast<std::size_t>(own) * columns);
      for (Index at = 0; at < count(b); ++at)
        b[at] = a.pattern.first_column + at % own == at / own ? 1 : 0;
      const std::vector<Complex> x = factor.solve(b, columns);
      for (Index at = 0; at < count(x); ++at)
        EXPECT_LE(std::abs(x[at] - z(a.pattern.first_column + at % own, at / own)),
                  1e-12 * z.largest());
    }
  }
}

TEST(Lu, TakesASymmetricMatrixAsAGeneralOne) {
  Random random(3);
  const DenseMatrix dense = dominant_matrix(36, grid_shape(6), complex_hermitian, random);
  const Matrix<Complex> a = share_of<Complex>(dense, world());
  Options options = with_blocks(4);
  options.factorizer = Factorizer::lu;
  Factorization<Complex> factor = Analysis(a.pattern, options).factorize(a);
  EXPECT_EQ(factor.statistics().factorizer, Factorizer::lu);
  EXPECT_TRUE(agrees(a.pattern, factor.invert().entries(a.pattern), dense_inverse(dense), 1e-13));
}

TEST(Lu, SingularMatricesAreRefusedWithTheCause) {
  const auto refused = [](const std::string& words, const DenseMatrix& dense) {
    const Matrix<double> a = share_of<double>(dense, world());
    return fails_with(ErrorKind::numerical, words,
                      [&] { Analysis(a.pattern, with_blocks(1)).factorize(a); });
  };
  EXPECT_TRUE(refused("singular: row 2", from_rows({{1, 2}, {0, 0}})));
  EXPECT_TRUE(refused("singular: column 1", from_rows({{0, 2}, {0, 1}})));
  EXPECT_TRUE(
      refused("structurally singular: row 3", from_rows({{1, 2, 3}, {4, 0, 0}, {5, 0, 0}})));
  EXPECT_TRUE(refused("largest in rows 2, 1, 3.", from_rows({{1, 2, 3}, {4, 5, 6}, {7, 8, 9}})));
}

}  // namespace
}  // namespace starinv::test
