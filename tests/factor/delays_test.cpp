// What delays cost, and what an analysis remembers of them. Both LDLᵀ and LU.
#include <numbers>

#include "sparse/entries.hpp"
#include "support/meshes.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

class Delays : public testing::TestWithParam<Symmetry> {
 protected:
  static constexpr Index side = 64;

  static Options options() {
    Options chosen = with_blocks(16);
    return chosen;
  }

  static Matrix<double> shifted_laplacian(double shift) {
    return mesh(side, GetParam(), [&](Index i, Index j) {
      return laplacian_entry(side, i, j) + (i == j ? shift : 0);
    });
  }

  static void expect_variances(Factorization<double>& factor, double shift, double tolerance) {
    const std::vector<double> exact = laplacian_variances(side, shift);
    const std::vector<double> found = factor.invert().diagonal();
    double error = 0;
    double largest = 0;
    for (Index i = 0; i < side * side && world().root(); ++i) {
      error = std::max(error, std::abs(found[i] - exact[i]));
      largest = std::max(largest, std::abs(exact[i]));
    }
    EXPECT_LE(error, tolerance * largest);
  }
};

TEST_P(Delays, AFewBadColumnsFindTheirPivotsWithinTheirSubtree) {
  Matrix<double> a = shifted_laplacian(1);
  Options chosen = options();
  chosen.block_size = 24;
  const Analysis analysis(a.pattern, chosen);
  const Index subtrees = analysis.statistics().subtrees;
  ASSERT_GE(subtrees, 20);
  for_each_entry(a.pattern, [&](Offset e, Index i, Index j) {
    // Every point of a small patch gets a tiny diagonal, but one that does not count as weak.
    if (i == j && i / side < 5 && i % side < 5) a.values[e] = 2e-3;
  });
  Factorization<double> factor = analysis.factorize(a);
  const FactorStatistics& run = factor.statistics();
  EXPECT_GT(run.delayed_columns, 0);
  EXPECT_EQ(run.attempts, 1);
  EXPECT_EQ(run.tasks.at("subtree_factor"), subtrees);

  std::vector<double> unit(a.pattern.columns());
  if (world().root()) unit[0] = 1;
  const std::vector<double> column = factor.solve(unit);
  const SelectedInverse<double> inverse = factor.invert();
  EXPECT_LT(inverse.check().row_error, 1e-10);
  const std::vector<double> diagonal = inverse.diagonal();
  if (world().root()) {
    EXPECT_NEAR(diagonal[0], column[0], 1e-10 * std::abs(column[0]));
  }
}

TEST_P(Delays, TheNextShiftStartsFromWhatTheLastOneLearnt) {
  const Analysis analysis(shifted_laplacian(0).pattern, options());
  Factorization<double> first = analysis.factorize(shifted_laplacian(-2.7));
  ASSERT_GT(first.statistics().delayed_columns, 0);
  expect_variances(first, -2.7, 1e-9);
  Factorization<double> next = analysis.factorize(shifted_laplacian(-2.70001));
  EXPECT_EQ(next.statistics().attempts, 1);
  EXPECT_EQ(next.statistics().factor_nnz, first.statistics().factor_nnz);
  expect_variances(next, -2.70001, 1e-9);
}

TEST_P(Delays, ACostlyLessonIsNotForcedOnOtherMatrices) {
  if (world().size() > 1) GTEST_SKIP() << "run on one rank";
  const Analysis analysis(shifted_laplacian(0).pattern, options());
  // Inside the mesh its diagonal is all but zero.
  Factorization<double> weak = analysis.factorize(shifted_laplacian(-4.00001));
  EXPECT_GT(weak.statistics().factor_nnz, analysis.statistics().factor_nnz);
  expect_variances(weak, -4.00001, 1e-8);
  EXPECT_EQ(analysis.factorize(shifted_laplacian(1)).statistics().factor_nnz,
            analysis.statistics().factor_nnz);
  EXPECT_EQ(analysis.factorize(shifted_laplacian(-4.00002)).statistics().attempts, 1);
}

// Every branch is singular, and columns that went too far would all end in the root.
TEST_P(Delays, AHalfFilledLatticeKeepsItsFactorSparse) {
  if (world().size() > 4) GTEST_SKIP() << "run on up to 4 ranks";
  const Matrix<double> a =
      mesh(side, GetParam(), [](Index i, Index j) { return i == j ? 3e-5 : -1; });
  const Analysis analysis(a.pattern, options());
  Factorization<double> factor = analysis.factorize(a);
  EXPECT_LE(factor.statistics().factor_nnz, 4 * analysis.statistics().factor_nnz);
  EXPECT_LE(factor.statistics().attempts, 4);
  // The levels of a lattice with fixed edges are sums of two cosines.
  double trace = 0;
  for (Index at = 0; at < side * side; ++at) {
    const auto level = [](Index k) {
      return 2 * std::cos(std::numbers::pi * (k + 1) / (side + 1));
    };
    trace += 1 / (3e-5 - level(at / side) - level(at % side));
  }
  EXPECT_NEAR(factor.invert().trace(), trace, 1e-8 * trace);
}

TEST_P(Delays, ASumToZeroBorderAddsOneRowToTheFactor) {
  const Matrix<double> plain = shifted_laplacian(0);
  const Index n = side * side;
  Matrix<double> a{{n + 1}, {}, GetParam()};
  const auto add = [&](Index row, double value) {
    a.pattern.rows.push_back(row);
    a.values.push_back(value);
  };
  for (Index j = 0; j <= n && world().root(); ++j) {
    if (j < n) {
      for (Offset e = plain.pattern.column_starts[j]; e < plain.pattern.column_starts[j + 1]; ++e)
        add(plain.pattern.rows[e], plain.values[e]);
      add(n, 1);
    }
    for (Index i = 0; j == n && i < n && GetParam() == Symmetry::general; ++i) add(i, 1);
    a.pattern.column_starts.push_back(count(a.values));
  }
  Factorization<double> factor = Analysis(a.pattern, options()).factorize(a);
  EXPECT_LE(factor.statistics().attempts, 2);
  EXPECT_LE(factor.statistics().delayed_columns, 2);
  EXPECT_LE(factor.statistics().factor_nnz,
            Analysis(plain.pattern, options()).statistics().factor_nnz * 21 / 20 + n);
  expect_variances(factor, 0, 1e-11);
}

// Each constraint has a multiplier that finds no pivot before its unknown is eliminated.
TEST_P(Delays, ASaddlePointMatrixMatchesTheDenseInverseInEveryLayout) {
  constexpr Index half = 72;
  Random random(3);
  const DenseMatrix b = dominant_matrix(half, grid_shape(9), real_general, random);
  DenseMatrix a(2 * half, GetParam());
  for (Index j = 0; j < half; ++j) {
    a(j, j) = j % 5 == 0 ? 1e-3 : 0;
    for (Index i = 0; i < half; ++i) a(half + i, j) = a(j, half + i) = b(i, j);
  }
  for (const Index block_size : {2, 5, 16}) {
    for (const bool subtrees : {true, false}) {
      Options chosen = with_blocks(block_size);
      chosen.subtrees = subtrees;
      const Matrix<double> share = share_of<double>(a, world());
      EXPECT_LE(Analysis(share.pattern, chosen).factorize(share).statistics().attempts, 4);
      expect_matches_dense(a, false, chosen, 1e-12);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Both, Delays, testing::Values(Symmetry::symmetric, Symmetry::general),
                         [](const auto& row) {
                           return row.param == Symmetry::general ? "lu" : "ldlt";
                         });

}  // namespace
}  // namespace starinv::test
