#include <numbers>

#include "api/call.hpp"
#include "questions/cases.hpp"
#include "support/meshes.hpp"

namespace starinv::test {
namespace {

enum class Kind { sandwich, derivative };

void expect_dense_result(Kind kind, const DenseMatrix& a, const DenseMatrix& b, bool complex,
                         const Options& options, double tolerance = 1e-12) {
  const DenseMatrix z = dense_inverse(a);
  const DenseMatrix oracle =
      kind == Kind::sandwich ? z * b * adjoint(z) : combined(DenseMatrix(a.n), -1, z * b * z);
  in_field(complex, [&]<class T>(T) {
    const Matrix<T> outer = share_of<T>(a, world());
    const Matrix<T> middle = share_of<T>(b, world());
    Random random(a.n);
    const Pattern far = random_positions(a.n, 6, random);
    const Analysis analysis(std::vector<PatternView>{outer.pattern, middle.pattern, far}, options);
    const Pattern near = symmetric_pattern(outer.pattern, Symmetry::general, MPI_COMM_WORLD);
    const Pattern& positions = random() % 4 == 0 ? far : near;
    const Sandwich<T> found =
        kind == Kind::sandwich
            ? selected_sandwich(analysis, outer.view(), middle.view(), positions)
            : selected_inverse_derivative(analysis, outer.view(), middle.view(), positions);
    EXPECT_TRUE(agrees(positions, found.entries, oracle, tolerance));
    EXPECT_TRUE(agrees(far, found.inverse.entries(far), z, tolerance));
  });
}

TEST(Sandwich, AgreesWithDenseProductsForEveryPairOfSymmetries) {
  Random random(1);
  const std::vector<Options> all = layouts();
  std::size_t turn = 0;
  for (const Kind kind : {Kind::sandwich, Kind::derivative}) {
    for (const Field outer : all_fields) {
      for (const Field middle : all_fields) {
        if (outer.complex != middle.complex) continue;
        for (int twice = 0; twice < 2; ++twice) {
          const Options& options = all[turn++ % all.size()];
          SCOPED_TRACE(name_of(outer) + "; " + name_of(middle) + "; " + name_of(options));
          const auto n = static_cast<Index>(90 + random() % 40);
          expect_dense_result(kind, dominant_matrix(n, grid_shape(11), outer, random),
                              dominant_matrix(n, random_shape(n, 0.2, random), middle, random),
                              outer.complex, options);
        }
      }
    }
  }
}

TEST(Sandwich, SurvivesPivotsOfOrderTwoAndDelays) {
  Random random(2);
  for (const Options& options : layouts()) {
    for (const Field field : all_fields) {
      SCOPED_TRACE(name_of(field) + "; " + name_of(options));
      DenseMatrix a = dominant_matrix(80, grid_shape(8), field, random);
      const DenseMatrix b = dominant_matrix(80, grid_shape(8), field, random);
      for (Index i = 0; i < a.n; ++i) a.set(i, i, i % 3 == 0 ? 0.5 : 0);
      for (const Kind kind : {Kind::sandwich, Kind::derivative})
        expect_dense_result(kind, a, b, field.complex, options, 1e-9);
    }
  }
}

TEST(Sandwich, KeepsItsDigitsOnASmallDiagonal) {
  Random random(6);
  for (const Options& options : layouts()) {
    for (const Field field : {real_symmetric, complex_symmetric}) {
      for (const double small : {0.003, 0.01, 0.03}) {
        SCOPED_TRACE(name_of(field) + "; " + name_of(options));
        DenseMatrix a = dominant_matrix(80, grid_shape(8), field, random);
        const DenseMatrix b = dominant_matrix(80, grid_shape(8), field, random);
        for (Index i = 0; i < a.n; ++i) a.set(i, i, i % 2 == 0 ? small : -0.7 * small);
        expect_dense_result(random() % 2 == 0 ? Kind::sandwich : Kind::derivative, a, b,
                            field.complex, options, 1e-11);
      }
    }
  }
}

// The derivative of inv(A) along A is -inv(A).
TEST(Sandwich, TriesAgainWhereLargeMultipliersCostDigits) {
  constexpr Index side = 64;
  const Matrix<double> a = mesh(side, Symmetry::symmetric, [&](Index i, Index j) {
    return laplacian_entry(side, i, j) - (i == j ? 2.7 : 0);
  });
  int tries = 0;
  Options options = world_options();
  options.on_message = [&](Severity, std::string_view text) {
    tries += text.find("strict pivoting") != std::string_view::npos ? 1 : 0;
  };
  const Sandwich<double> found =
      selected_inverse_derivative(Analysis(a.pattern, options), a.view(), a.view(), a.pattern);
  const std::vector<double> z = found.inverse.entries(a.pattern);
  if (!world().root()) return;
  EXPECT_GT(tries, 0);
  const double largest = std::ranges::max(z);
  for (std::size_t e = 0; e < z.size(); ++e) ASSERT_NEAR(found.entries[e], -z[e], 1e-11 * largest);
}

// The shift is next to an eigenvalue, and the derivative of inv(A) along A is -inv(A).
TEST(Sandwich, IsNotTriedAgainForWhatTheConditionCosts) {
  constexpr Index side = 75;
  const double shift = 4 - 4 * std::cos(9 * std::numbers::pi / side) + 1e-10;
  const Matrix<double> a = mesh(side, Symmetry::symmetric, [&](Index i, Index j) {
    return laplacian_entry(side, i, j) - (i == j ? shift : 0);
  });
  std::vector<double> checks;
  Options options = world_options();
  options.on_message = [&](Severity, std::string_view text) {
    if (text.starts_with("the sandwich's check"))
      checks.push_back(std::stod(std::string(text.substr(text.rfind(' ')))));
  };
  const Sandwich<double> found =
      selected_inverse_derivative(Analysis(a.pattern, options), a.view(), a.view(), a.pattern);
  const std::vector<double> z = found.inverse.entries(a.pattern);
  if (!world().root()) return;
  ASSERT_EQ(checks.size(), 1);
  EXPECT_GT(checks[0], 1e-10);
  const double largest = -std::ranges::min(z);
  for (std::size_t e = 0; e < z.size(); ++e) ASSERT_NEAR(found.entries[e], -z[e], 1e-4 * largest);
}

TEST(Sandwich, TakesASkewMiddleAtTheContactsAlone) {
  Random random(3);
  const DenseMatrix a = dominant_matrix(120, grid_shape(4), complex_symmetric, random);
  DenseMatrix lesser(a.n);
  for (const Index i : {0, 1, 118}) {
    lesser(i, i) = {0, 1};
    lesser(i + 1, i) = {0.3, 0.2};
    lesser(i, i + 1) = {-0.3, 0.2};
  }
  for (const Options& options : layouts())
    expect_dense_result(Kind::sandwich, a, lesser, true, options);
}

TEST(Sandwich, KeepsItsDigitsAtAnyScale) {
  Random random(4);
  DenseMatrix a = dominant_matrix(60, grid_shape(6), real_symmetric, random);
  const DenseMatrix b = dominant_matrix(60, grid_shape(6), real_symmetric, random);
  for (const double scale : {1e-290, 1e290}) {
    DenseMatrix scaled = combined(DenseMatrix(b.n), scale, b);
    scaled.symmetry = b.symmetry;
    expect_dense_result(Kind::sandwich, a, scaled, false, layouts()[0]);
  }
}

TEST(Sandwich, RefusesWhatIsSingular) {
  Random random(5);
  const auto make = [&](Index width) {
    return share_of<double>(dominant_matrix(30, grid_shape(width), real_symmetric, random),
                            world());
  };
  Matrix<double> a = make(5);
  const Analysis analysis(a.pattern, world_options());
  const Matrix<double> b = a;
  std::ranges::fill(a.values, 0);
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "singular",
                         [&] { selected_sandwich(analysis, a.view(), b.view(), b.pattern); }));
}

}  // namespace
}  // namespace starinv::test
