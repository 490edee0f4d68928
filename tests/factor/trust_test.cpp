// The estimates of condition and error, singular matrices, and rows that fail their check.
#include "support/general_samples.hpp"
#include "support/meshes.hpp"

namespace starinv::test {
namespace {

Options collecting(std::string& warnings) {
  Options options = world_options();
  options.on_message = [&](Severity severity, std::string_view text) {
    if (severity == Severity::warning) warnings += text;
  };
  return options;
}

bool said(const std::string& warnings, const char* words) {
  return world().any(warnings.find(words) != std::string::npos);
}

// The row check sees next to nothing of an error along the constant mode.
TEST(Trust, TheEstimateFollowsTheErrorOfANearlySingularMesh) {
  constexpr Index side = 80;
  for (const int exponent : {-2, -12, -24, -36}) {
    SCOPED_TRACE(exponent);
    const double shift = std::ldexp(1, exponent);
    const Matrix<double> a = mesh(side, Symmetry::symmetric, [&](Index i, Index j) {
      return laplacian_entry(side, i, j) + (i == j ? shift : 0);
    });
    std::string warnings;
    Factorization<double> factor = Analysis(a.pattern, collecting(warnings)).factorize(a);
    EXPECT_NEAR(std::log(factor.statistics().condition_estimate), std::log(8 / shift), std::log(4));
    const SelectedInverse<double> inverse = factor.invert();
    const std::vector<double> found = inverse.diagonal();
    const std::vector<double> exact = laplacian_variances(side, shift);
    double error = 0;
    for (Index i = 0; i < count(found); ++i)
      error = std::max(error, std::abs(found[i] / exact[i] - 1));
    error = world().max(error);
    EXPECT_GE(inverse.check().error_estimate, error / 10);
    EXPECT_LE(inverse.check().error_estimate, 100 * error);
    EXPECT_EQ(said(warnings, "ill-conditioned"), exponent == -36);
  }
}

TEST(Trust, TheConditionOfAGeneralMatrixTakesItsAdjoint) {
  // Its eigenvalues are all near 1, and say nothing of its condition.
  DenseMatrix dense(40);
  for (Index i = 0; i < dense.n; ++i) {
    dense(i, i) = std::polar(1.0, 0.3 * i);
    if (i > 0) dense(i, i - 1) = Complex(0, 1.3);
  }
  const Matrix<Complex> a = share_of<Complex>(dense, world());
  const double estimate =
      Analysis(a.pattern, world_options()).factorize(a).statistics().condition_estimate;
  EXPECT_NEAR(std::log(estimate), std::log(dense_condition(dense)), std::log(4));
}

TEST(Trust, TheEstimatesCanBeSwitchedOff) {
  Options options = world_options();
  options.set("estimate", "off");
  const Matrix<double> a =
      mesh(5, Symmetry::symmetric, [](Index i, Index j) { return i == j ? 5 : -1; });
  Factorization<double> factor = Analysis(a.pattern, options).factorize(a);
  EXPECT_EQ(factor.statistics().condition_estimate, 0);
  const Report report = report_of(factor.invert());
  EXPECT_EQ(report.find("condition_estimate"), nullptr);
  EXPECT_EQ(report.find("error_estimate"), nullptr);
}

// The rounding errors of the heavy part leave a last pivot that is far from zero.
TEST(Trust, ASingularLaplacianIsRefusedWhateverItsWeights) {
  constexpr Index side = 100;
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::general}) {
    for (const double heavy : {1e3, 1e6, 1e9}) {
      const auto weight = [&](Index i, Index j) {
        return std::min(i, j) % side < side / 4 ? heavy : 1;
      };
      const Matrix<double> a = mesh(side, symmetry, [&](Index i, Index j) {
        if (i != j) return -weight(i, j);
        return (i % side > 0 ? weight(i, i - 1) : 0) +
               (i % side + 1 < side ? weight(i, i + 1) : 0) + (i >= side ? weight(i, i) : 0) +
               (i + side < side * side ? weight(i, i) : 0);
      });
      EXPECT_TRUE(fails_with(ErrorKind::numerical, "and of like size in 9995 more", [&] {
        Analysis(a.pattern, world_options()).factorize(a);
      })) << heavy;
    }
  }
}

TEST(Trust, ASingularMatrixNamesItsNullVectorAndTheCures) {
  Random random(1);
  DenseMatrix dense = dominant_matrix(36, grid_shape(6), real_symmetric, random);
  // Row 21 becomes minus twice row 8, so the null vector has a 2 and a 1 there.
  for (Index i = 0; i < dense.n; ++i) dense.set(20, i, -2.0 * dense(7, i));
  dense.set(20, 7, -2.0 * dense(7, 7));
  dense(20, 20) = 4.0 * dense(7, 7);
  const Matrix<double> a = share_of<double>(dense, world());
  for (const Factorizer factorizer : {Factorizer::ldlt, Factorizer::lu, Factorizer::superlu}) {
    Options options = world_options();
    options.factorizer = factorizer;
    EXPECT_TRUE(fails_with(ErrorKind::numerical, "largest in rows 8, 21. The usual cures",
                           [&] { Analysis(a.pattern, options).factorize(a); }));
  }
}

/// A good mesh, and apart from it pairs of rows that are all but dependent.
class BadRows : public testing::Test {
 protected:
  BadRows() {
    Random random(2);
    dense = dominant_matrix(good, grid_shape(5), real_symmetric, random);
    const auto add = [&](Index row, double value) {
      a.pattern.rows.push_back(row);
      a.values.push_back(value);
    };
    for (Index j = 0; j < n && world().root(); ++j) {
      for (Index i = j; i < good; ++i) add(i, dense(i, j).real());
      const bool first_of_pair = (j - good) % 2 == 0;
      if (j >= good) add(j, first_of_pair ? 0.7 : 0.81 / 0.7 + 1e-11);
      if (j >= good && first_of_pair) add(j + 1, 0.9);
      a.pattern.column_starts.push_back(count(a.values));
    }
    options.check_limit = 1e-9;
  }

  static Pattern diagonal_up_to(Index end) {
    Pattern positions{n};
    for (Index j = 0; j < end && world().root(); ++j) {
      positions.rows.push_back(j);
      positions.column_starts.push_back(j + 1);
    }
    return positions;
  }

  SelectedInverse<double> invert(const std::vector<PatternView>& patterns) const {
    return Analysis(patterns, options).factorize(a).invert();
  }

  static constexpr Index good = 25;
  static constexpr Index n = good + 60'000;  // Too many to mend.
  DenseMatrix dense{good};
  Matrix<double> a{{n}, {}, Symmetry::symmetric};
  std::string warnings;
  Options options = collecting(warnings);
};

TEST_F(BadRows, DoNotForbidTheRowsThatWereAskedFor) {
  const Pattern wanted = diagonal_up_to(good);
  const SelectedInverse<double> inverse = invert({a.pattern, wanted});
  EXPECT_TRUE(said(warnings, "rows that were not asked for cannot be read"));
  const std::vector<double> found = inverse.entries(wanted);
  const DenseMatrix exact = dense_inverse(dense);
  for (Index i = 0; i < count(found); ++i) EXPECT_NEAR(found[i], exact(i, i).real(), 1e-14);

  const std::vector<double> errors = inverse.row_errors();
  ASSERT_EQ(count(errors), a.pattern.columns());
  double worst = 0;
  for (Index at = 0; at < count(errors); ++at) {
    EXPECT_TRUE(a.pattern.first_column + at >= good || errors[at] < 1e-14);
    worst = std::max(worst, errors[at]);
  }
  EXPECT_EQ(world().max(worst), inverse.check().row_error);

  const auto refused = [](const std::function<void()>& call) {
    return fails_with(ErrorKind::numerical, "failed its check", call);
  };
  EXPECT_TRUE(refused([&] { inverse.diagonal(); }));
  EXPECT_TRUE(refused([&] { inverse.entries(a.pattern); }));
  EXPECT_TRUE(refused([&] { inverse.factor_entries(); }));
  EXPECT_TRUE(refused([&] { inverse.trace_with(a); }));
  EXPECT_EQ(report_of(inverse).find("trace"), nullptr);
}

TEST_F(BadRows, FailTheRunIfTheyAreAskedForUnlessTheLimitAllowsThem) {
  const Pattern all = diagonal_up_to(n);
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "ill-conditioned", [&] { invert({a.pattern}); }));
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "--check-limit", [&] { invert({a.pattern, all}); }));
  options.set("check-limit", "inf");
  EXPECT_GT(invert({a.pattern}).trace(), 1e10);
  EXPECT_TRUE(said(warnings, "lost digits"));
}

}  // namespace
}  // namespace starinv::test
