// What can be asked of an analysis and an inverse, and what cannot.
#include <numeric>

#include "sparse/entries.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

bool tridiagonal(Index i, Index j) { return i == j + 1; }

class Extract : public testing::Test {
 protected:
  static constexpr Index n = 24;
  Random random_{5};
  DenseMatrix dense_ = dominant_matrix(n, tridiagonal, real_symmetric, random_);
  Matrix<double> a_ = share_of<double>(dense_, world());

  /// Entry (row, column), on the last rank alone.
  static Pattern position(Index row, Index column) {
    return world().rank() == world().size() - 1 ? Pattern{n, column, {0, 1}, {row}} : Pattern{n};
  }
};

TEST_F(Extract, TheCornerOfATridiagonalInverseIsItsTrueValue) {
  const Pattern corner = position(0, n - 1);
  const std::vector<double> values =
      Analysis(std::array<PatternView, 2>{a_.pattern, corner}, with_blocks(4))
          .factorize(a_)
          .invert()
          .entries(corner);
  // (-1)ⁿ⁺¹ times the product of the off-diagonal, over the determinant.
  double expected = -std::exp(-dense_log_det(dense_).real());
  for (Index i = 1; i < n; ++i) expected *= dense_(i, i - 1).real();
  ASSERT_EQ(values.size(), corner.rows.size());
  for (const double value : values) EXPECT_NEAR(value / expected, 1, 1e-12);
}

TEST_F(Extract, APositionThatWasNotAnalysedIsAnErrorEvenInsideTheFactor) {
  const Analysis analysis(a_.pattern, with_blocks(4));
  const SelectedInverse<double> inverse = analysis.factorize(a_).invert();
  for (const Index row : {2, n - 1}) {
    const std::string words =
        "(" + std::to_string(row + 1) + ", 1), counted from 1, is outside the analysed pattern";
    EXPECT_TRUE(fails_with(ErrorKind::input, words, [&] { inverse.entries(position(row, 0)); }));
    DenseMatrix wider = dense_;
    wider.set(row, 0, 0.1);
    EXPECT_TRUE(fails_with(ErrorKind::input, words,
                           [&] { analysis.factorize(share_of<double>(wider, world())); }));
  }
  EXPECT_TRUE(agrees(a_.pattern, inverse.entries(a_.pattern), dense_inverse(dense_), 1e-13));
}

TEST_F(Extract, RefactoringTakesExplicitZerosOrAPartOfThePattern) {
  const Analysis analysis(a_.pattern, with_blocks(4));
  for (Index cut = 1; cut < 8; ++cut) {
    dense_.set(3 * cut, 3 * cut - 1, 0);
    Matrix<double> zeros = a_;
    for_each_entry(zeros.pattern,
                   [&](Offset e, Index i, Index j) { zeros.values[e] = dense_(i, j).real(); });
    for (const Matrix<double>& matrix : {zeros, share_of<double>(dense_, world(), Stored::upper)}) {
      EXPECT_TRUE(agrees(a_.pattern, analysis.factorize(matrix).invert().entries(a_.pattern),
                         dense_inverse(dense_), 1e-13));
    }
  }
}

TEST_F(Extract, TheCallersArraysAreNeitherChangedNorKept) {
  Matrix<double> given = a_;
  Factorization<double> factor = Analysis(given.pattern, with_blocks(4)).factorize(given);
  EXPECT_EQ(given.values, a_.values);
  EXPECT_EQ(given.pattern.rows, a_.pattern.rows);
  EXPECT_EQ(given.pattern.column_starts, a_.pattern.column_starts);
  std::fill(given.values.begin(), given.values.end(), 0);
  std::fill(given.pattern.rows.begin(), given.pattern.rows.end(), 0);
  EXPECT_LT(factor.invert().check().row_error, 1e-14);
}

TEST_F(Extract, TheWholeMatrixMayBeOnOneRank) {
  const Matrix<double> whole = world().root() ? share_of<double>(dense_, Comm())
                                              : Matrix<double>{{n}, {}, Symmetry::symmetric};
  const SelectedInverse<double> inverse =
      Analysis(whole.pattern, with_blocks(4)).factorize(whole).invert();
  EXPECT_TRUE(agrees(whole.pattern, inverse.entries(whole.pattern), dense_inverse(dense_), 1e-13));
  EXPECT_EQ(count(inverse.diagonal()), world().root() ? n : 0);
}

TEST_F(Extract, BadInputOnOneRankFailsOnAll) {
  const Analysis analysis(a_.pattern, with_blocks(4));
  Matrix<double> bad = a_;
  if (world().rank() == world().size() - 1) bad.values[0] = std::nan("");
  EXPECT_TRUE(fails_with(ErrorKind::input, "the matrix", [&] { analysis.factorize(bad); }));
  EXPECT_TRUE(fails_with(ErrorKind::input, "the pattern",
                         [&] { Analysis(position(n, 0), with_blocks(4)).statistics(); }));
  Options options = with_blocks(4);
  options.grid = {5, 7};
  EXPECT_TRUE(
      fails_with(ErrorKind::input, "5x7", [&] { Analysis(a_.pattern, options).statistics(); }));
}

TEST_F(Extract, TraceWithAnyPattern) {
  for (const Field field : {complex_symmetric, complex_hermitian}) {
    for (const Symmetry kind : {Symmetry::general, Symmetry::symmetric, Symmetry::hermitian}) {
      const DenseMatrix a = dominant_matrix(n, tridiagonal, field, random_);
      const DenseMatrix b = dominant_matrix(n, random_shape(n, 3, random_), {true, kind}, random_);
      const Matrix<Complex> a_share = share_of<Complex>(a, world());
      const Matrix<Complex> b_share = share_of<Complex>(b, world());
      const Analysis analysis(std::array<PatternView, 2>{a_share.pattern, b_share.pattern},
                              with_blocks(4));
      const DenseMatrix z = dense_inverse(a);
      const Complex expected =
          std::inner_product(z.values.begin(), z.values.end(), b.values.begin(), Complex{});
      EXPECT_LT(std::abs(analysis.factorize(a_share).invert().trace_with(b_share) - expected),
                1e-12);
    }
  }
}

TEST_F(Extract, PredictorVariances) {
  Random own(world().rank());
  std::vector<Offset> starts{0};
  std::vector<Index> columns;
  std::vector<double> weights;
  for (int row = 0; row < 200; ++row) {
    for (int entry = 0; entry < row % 5; ++entry) {  // Empty rows and repeated columns among them.
      columns.push_back(static_cast<Index>(own() % n));
      weights.push_back(std::normal_distribution()(own));
    }
    starts.push_back(count(columns));
  }
  const Pattern pairs = predictor_pattern(n, starts, columns);
  const Analysis analysis(std::array<PatternView, 2>{a_.pattern, pairs}, with_blocks(4));
  const std::vector<double> variances =
      analysis.factorize(a_).invert().predictor_variances({starts, columns, weights});
  const DenseMatrix z = dense_inverse(dense_);
  ASSERT_EQ(variances.size(), 200U);
  for (int row = 0; row < 200; ++row) {
    double expected = 0;
    for (Offset p = starts[row]; p < starts[row + 1]; ++p) {
      for (Offset q = starts[row]; q < starts[row + 1]; ++q)
        expected += weights[p] * z(columns[p], columns[q]).real() * weights[q];
    }
    EXPECT_NEAR(variances[row], expected, 1e-13);
  }
}

TEST_F(Extract, SolvedVariancesNeedNoPositions) {
  const DenseMatrix dense = dominant_matrix(n, tridiagonal, complex_hermitian, random_);
  const Matrix<Complex> a = share_of<Complex>(dense, world());
  const int rows = world().rank() == 1 ? 0 : 37;
  Random own(world().rank());
  std::vector<Offset> starts{0};
  std::vector<Index> columns;
  std::vector<Complex> weights;
  for (int row = 0; row < rows; ++row) {
    for (int entry = 0; entry < row; ++entry) {
      columns.push_back(static_cast<Index>(own() % n));
      weights.push_back(std::polar(0.2, static_cast<double>(own() % 100)));
    }
    starts.push_back(count(columns));
  }
  const Factorization<Complex> factor = Analysis(a.pattern, with_blocks(4)).factorize(a);
  const std::vector<Complex> variances = solved_variances(factor, {starts, columns, weights});
  const DenseMatrix z = dense_inverse(dense);
  ASSERT_EQ(count(variances), rows);
  for (int row = 0; row < rows; ++row) {
    Complex expected = 0;
    for (Offset p = starts[row]; p < starts[row + 1]; ++p) {
      for (Offset q = starts[row]; q < starts[row + 1]; ++q)
        expected += weights[p] * z(columns[p], columns[q]) * std::conj(weights[q]);
    }
    EXPECT_LT(std::abs(variances[row] - expected), 1e-13);
  }
  if (world().root()) columns.back() = n;
  EXPECT_TRUE(fails_with(ErrorKind::input, "out of range", [&] {
    solved_variances(factor, {starts, columns, weights});
  }));
}

/// Hilbert's matrices lose a digit and a half with each row.
DenseMatrix hilbert(Index order) {
  DenseMatrix a(order, Symmetry::symmetric);
  for (Index j = 0; j < order; ++j) {
    for (Index i = 0; i < order; ++i) a(i, j) = 1.0 / (i + j + 1);
  }
  return a;
}

TEST(Check, IsMeasuredAndThenFailsAsTheConditionGrows) {
  std::string warnings;
  Options options = with_blocks(4);
  options.on_message = [&](Severity severity, std::string_view text) {
    if (severity == Severity::warning) warnings += text;
  };
  const auto check = [&](Index order) {
    const Matrix<double> a = share_of<double>(hilbert(order), world());
    return Analysis(a.pattern, options).factorize(a).invert().check();
  };
  EXPECT_LT(check(4).row_error, 1e-11);
  EXPECT_EQ(check(4).measured_error, 0);
  EXPECT_EQ(warnings, "");
  EXPECT_GT(check(9).measured_error, 0);
  EXPECT_LT(check(10).measured_error, 1e-6);
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "singular", [&] { check(13); }));
}

}  // namespace
}  // namespace starinv::test
