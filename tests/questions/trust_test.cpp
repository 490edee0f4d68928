// Results that have lost their digits are mended or refused, on every grid.
#include <numeric>

#include "density/cases.hpp"
#include "questions/cases.hpp"
#include "support/meshes.hpp"

namespace starinv::test {
namespace {

constexpr Index side = 9;
constexpr Index order = side * side;

/// diag(left) M diag(right), with powers of i, which round nothing. It has the field's symmetry.
struct Disguise {
  std::vector<Complex> left;
  std::vector<Complex> right;
  Symmetry symmetry;

  Disguise(Field field, Random& random) : symmetry(field.symmetry) {
    const std::array<Complex, 4> units{1, -1, {0, 1}, {0, -1}};
    const auto draw = [&] { return units[random() % (field.complex ? 4 : 2)]; };
    for (Index i = 0; i < order; ++i) {
      const Complex unit = left.emplace_back(draw());
      right.push_back(symmetry == Symmetry::general     ? draw()
                      : symmetry == Symmetry::hermitian ? std::conj(unit)
                                                        : unit);
    }
  }

  DenseMatrix of_matrix(const DenseMatrix& m) const { return scaled(m, left, right, false); }
  DenseMatrix of_inverse(const DenseMatrix& z) const { return scaled(z, right, left, true); }

 private:
  DenseMatrix scaled(DenseMatrix m, std::span<const Complex> rows, std::span<const Complex> columns,
                     bool inverted) const {
    m.symmetry = symmetry;
    for (Index j = 0; j < order; ++j) {
      for (Index i = 0; i < order; ++i) m(i, j) *= conjugate_if(inverted, rows[i] * columns[j]);
    }
    return m;
  }
};

/// A mesh's Laplacian with a tiny shift. Its constant mode is known, and the rest is harmless.
struct Jittered {
  DenseMatrix laplacian{order};
  DenseMatrix a{order};
  DenseMatrix rest{order};  ///< The inverse without that mode.
  DenseMatrix z{order};
  double log_det;

  explicit Jittered(double shift) {
    DenseMatrix mode(order);
    std::ranges::fill(mode.values, 1.0 / order);
    for (Index i = 0; i < order; ++i) {
      for (Index j = 0; j < order; ++j) {
        const Index steps = std::abs(i / side - j / side) + std::abs(i % side - j % side);
        if (steps <= 1) laplacian(i, j) = laplacian_entry(side, i, j);
        a(i, j) = laplacian(i, j) + (i == j ? shift : 0);
      }
    }
    const DenseMatrix lifted = combined(a, 1, mode);
    rest = combined(dense_inverse(lifted), -1 / (1 + shift), mode);
    z = combined(rest, 1 / shift, mode);
    log_det = dense_log_det(lifted).real() + std::log(shift / (1 + shift));
  }
};

TEST(Trust, ANearlySingularMatrixIsMendedInEveryField) {
  Random random(1);
  const Jittered mesh(0x1p-42);
  const std::vector<Options> all = layouts();
  for (std::size_t turn = 0; turn < std::max(all.size(), all_fields.size()); ++turn) {
    const Field field = all_fields[turn % all_fields.size()];
    const Options& options = all[turn % all.size()];
    SCOPED_TRACE(name_of(field) + "; " + name_of(options));
    const Disguise disguise(field, random);
    in_field(field.complex, [&]<class T>(T) {
      const Matrix<T> a = share_of<T>(disguise.of_matrix(mesh.a), world());
      const Matrix<T> da = share_of<T>(disguise.of_matrix(mesh.laplacian), world());
      Factorization<T> factor = Analysis(a.pattern, options).factorize(a.view());
      EXPECT_GT(factor.statistics().measured_error, 1e-5);
      EXPECT_NEAR(factor.log_abs_det(), mesh.log_det, 5e-5);

      const DenseMatrix derivative =
          combined(DenseMatrix(order), -1, mesh.rest * mesh.laplacian * mesh.rest);
      EXPECT_TRUE(agrees(a.pattern, selected_inverse_derivatives(factor, {da.view()}, a.pattern)[0],
                         disguise.of_inverse(derivative), 1e-6));

      const SelectedInverse<T> inverse = factor.invert();
      EXPECT_TRUE(
          agrees(a.pattern, inverse.entries(a.pattern), disguise.of_inverse(mesh.z), 1e-12));
      EXPECT_GT(inverse.check().measured_error, 0);
      EXPECT_LT(inverse.check().measured_error, 1e-12);
    });
  }
}

TEST(Trust, SumsOfEntriesThatCancelAreMended) {
  const Jittered mesh(0x1p-42);
  Jittered symmetric = mesh;
  symmetric.a.symmetry = Symmetry::symmetric;
  const Matrix<double> a = share_of<double>(symmetric.a, world());
  std::vector<Offset> starts{0};
  std::vector<Index> columns;
  std::vector<double> values;
  for (Index i = world().rank(); i + side < order; i += world().size()) {
    columns.insert(columns.end(), {i, i + side});
    values.insert(values.end(), {1, -1});
    starts.push_back(std::ssize(columns));
  }
  const SelectedInverse<double> inverse =
      Analysis(a.pattern, layouts().back()).factorize(a.view()).invert();
  const std::vector<double> variances = inverse.predictor_variances({starts, columns, values});
  for (std::size_t row = 0; row < variances.size(); ++row) {
    const Index i = columns[2 * row];
    const Complex exact =
        mesh.rest(i, i) + mesh.rest(i + side, i + side) - 2.0 * mesh.rest(i, i + side);
    EXPECT_NEAR(variances[row], exact.real(), 1e-9);
  }
  EXPECT_NEAR(inverse.trace_with(share_of<double>(mesh.laplacian, world()).view()), order - 1,
              1e-6);
}

Matrix<double> shifted_mesh(Index mesh_side, double shift) {
  return mesh(mesh_side, Symmetry::symmetric, [&](Index i, Index j) {
    return laplacian_entry(mesh_side, i, j) + (i == j ? shift : 0);
  });
}

TEST(Trust, AnOrdinaryMatrixIsNotMeasured) {
  const Matrix<double> a = shifted_mesh(60, 1e-5);
  Factorization<double> factor = Analysis(a.pattern, world_options()).factorize(a.view());
  EXPECT_EQ(factor.statistics().measured_error, 0);
  EXPECT_EQ(factor.invert().check().measured_error, 0);
}

TEST(Trust, ALargeMatrixIsClearedOrRefusedByItsProbes) {
  constexpr Index large = 400;
  if (world().size() > 2) GTEST_SKIP() << "run on 1 and 2 ranks";
  const Matrix<double> doubtful = shifted_mesh(large, 0x1p-30);
  const Analysis analysis(doubtful.pattern, world_options());
  const SelectedInverse<double> inverse = analysis.factorize(doubtful.view()).invert();
  const std::vector<double> diagonal = inverse.diagonal();
  const std::vector<double> exact = laplacian_variances(large, 0x1p-30);
  double error = 0;
  for (std::size_t i = 0; i < diagonal.size(); ++i)
    error = std::max(error, std::abs(diagonal[i] / exact[i] - 1));
  EXPECT_NEAR(inverse.check().measured_error / world().max(error), 1, 0.5);

  Factorization<double> hopeless = analysis.factorize(shifted_mesh(large, 0x1p-44).view());
  const Pattern corner{large * large, 0, {0, 1}, {0}};
  EXPECT_NEAR(inverse_entries(hopeless, corner, KeepFactor::yes)[0] /
                  laplacian_variances(large, 0x1p-44)[0],
              1, 1e-9);
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "measured error", [&] { hopeless.invert(); }));
}

TEST(Trust, ASingularMatrixNamesItsRowsOnAllRanks) {
  DenseMatrix a(30, Symmetry::symmetric);
  for (Index i = 0; i < a.n; ++i) a.set(i, i, 1);
  a.set(27, 4, 1);
  const Matrix<double> share = share_of<double>(a, world());
  std::vector<Index> rows;
  try {
    Analysis(share.pattern, world_options()).factorize(share.view());
  } catch (const Error& error) {
    rows.assign(error.rows().begin(), error.rows().end());
  }
  std::ranges::sort(rows);
  EXPECT_EQ(rows, (std::vector<Index>{4, 27}));
}

TEST(Trust, DefiniteIsDemandedUnderTheConstraints) {
  Options options = world_options();
  options.definite = true;
  const Matrix<double> a = shifted_mesh(5, -0.01);
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "1 of this one's eigenvalues",
                         [&] { Analysis(a.pattern, options).factorize(a.view()); }));
  std::vector<Index> all(world().root() ? 25 : 0);
  std::iota(all.begin(), all.end(), 0);
  const std::vector<Offset> starts =
      world().root() ? std::vector<Offset>{0, 25} : std::vector<Offset>{0};
  const std::vector<double> ones(all.size(), 1);
  const Analysis constrained(a.pattern, options,
                             {.constraints = RowsView<double>{starts, all, ones}});
  EXPECT_EQ(constrained.factorize(a.view()).inertia().value_or(Inertia{}).positive, 24);
}

TEST(Trust, AChainWithADriftIsBalanced) {
  constexpr Index n = 300;
  DenseMatrix even(n);
  DenseMatrix drifting(n);
  for (Index i = 0; i < n; ++i) {
    even(i, i) = drifting(i, i) = {0.3, 0.01};
    if (i == 0) continue;
    even(i, i - 1) = even(i - 1, i) = -1;
    drifting(i, i - 1) = -2;
    drifting(i - 1, i) = -0.5;
  }
  DenseMatrix z = dense_inverse(even);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) z(i, j) *= std::abs(i - j) <= 1 ? std::ldexp(1.0, i - j) : 0;
  }
  const Matrix<Complex> a = share_of<Complex>(drifting, world());
  Factorization<Complex> factor = Analysis(a.pattern, layouts().back()).factorize(a.view());
  EXPECT_NEAR(factor.log_abs_det(), dense_log_det(even).real(), 1e-9);
  EXPECT_TRUE(agrees(a.pattern, factor.invert().entries(a.pattern), z, 1e-10));
}

// Gaussians in a harmonic well. Diagonalisation agrees with 60-digit arithmetic to 6e-8.
TEST(Trust, ADensityInANearlyDependentBasisIsMended) {
  constexpr Index n = 16;
  DenseMatrix h(n, Symmetry::symmetric);
  DenseMatrix s(n, Symmetry::symmetric);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j <= i; ++j) {
      const double apart = std::pow(0.42 * (i - j), 2);
      const double centre = 0.21 * (i + j - n + 1);
      s.set(i, j, std::exp(-apart / 2));
      h.set(i, j, s(i, j) * (1.25 - apart + centre * centre) / 2.0);
    }
  }
  const DenseKPoint dense{h, s};
  const Density<double> result =
      DensitySolver(layouts().back())
          .solve(Shares<double>({dense}).k_points, {.temperature = 0.01, .mu = 3});
  const DenseMatrix filled =
      Diagonalized(dense).matrix([](double level) { return level < 3 ? 2 : 0; });
  EXPECT_TRUE(agrees(result.density[0].pattern, result.density[0].values, filled, 1e-4));
  EXPECT_GT(result.statistics.check.measured_error, 0);
}

}  // namespace
}  // namespace starinv::test
