// Shifts inside the spectrum: the paper's accuracy experiment, and its limit on the real axis.
#include "starinv/io.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

/// E(z) = |1 - Tr[Z A] / n| of a pivoted dense inverse.
double dense_trace_error(const DenseMatrix& a) {
  const DenseMatrix z = dense_inverse(a);
  Complex excess = 0;
  for (Index j = 0; j < a.n; ++j) {
    Complex sum = 0;
    for (Index i = 0; i < a.n; ++i) sum += a(i, j) * z(j, i);
    excess += sum - 1.0;
  }
  return std::abs(excess) / a.n;
}

/// One such figure is a sum of rounding errors, which may cancel by luck: take the mean over
/// renumberings of the same matrix.
double typical_dense_trace_error(const DenseMatrix& a) {
  constexpr Index samples = 4;
  double sum = 0;
  for (Index sample = 0; sample < samples; ++sample) {
    const auto renumber = [&](Index i) { return (i + sample * a.n / samples) % a.n; };
    DenseMatrix rotated(a.n);
    for (Index j = 0; j < a.n; ++j) {
      for (Index i = 0; i < a.n; ++i) rotated(i, j) = a(renumber(i), renumber(j));
    }
    sum += dense_trace_error(rotated);
  }
  return sum / samples;
}

void expect_small_trace_errors(const Matrix<double>& h, const std::optional<Matrix<double>>& s,
                               const std::vector<double>& real_parts, Index block_size = 0) {
  const Matrix<Complex> complex_h = to_complex(h);
  const Matrix<Complex> complex_s = to_complex(s ? *s : h);
  const auto at = [&](Complex z) {
    return shifted<Complex>(complex_h, z, s ? std::optional(complex_s.view()) : std::nullopt,
                            MPI_COMM_WORLD);
  };
  Options options = with_blocks(block_size);
  const Analysis analysis(at({0, 1}).pattern, options);
  for (const double real : real_parts) {
    for (const double imaginary : {1e-1, 1e-3, 1e-5, 1e-7}) {
      const Matrix<Complex> a = at({real, imaginary});
      const double error = analysis.factorize(a).invert().check().trace_error;
      if (error < 1e-11) continue;
      EXPECT_LE(error, 100 * typical_dense_trace_error(densify(a.view(), world())))
          << "z = " << Complex(real, imaginary);
    }
  }
}

Matrix<double> public_matrix(const char* name) {
  return std::get<Matrix<double>>(read_matrix(public_matrices() / name, {MPI_COMM_WORLD}));
}

TEST(Accuracy, APolymer) {
  SKIP_WITHOUT_PUBLIC_MATRICES();
  expect_small_trace_errors(public_matrix("poly.512.mtx"), std::nullopt,
                            {-20, -14, -10, -1, 0.5, 2});
}

TEST(Accuracy, AHamiltonianWithAnOverlap) {
  SKIP_WITHOUT_PUBLIC_MATRICES();
  expect_small_trace_errors(public_matrix("H_real.csc"), public_matrix("S_real.csc"),
                            {-0.6, -0.4, -0.2273, -0.1897, 0.1, 0.7}, 48);
}

TEST(Accuracy, ASheetEvenOnItsEigenvalues) {
  constexpr Index side = 5;
  constexpr Index basis = 8;
  const auto near = [](Index a, Index b) { return (a - b + side + 1) % side <= 2; };
  const Shape sheet = [&](Index i, Index j) {
    return near(i / basis % side, j / basis % side) && near(i / basis / side, j / basis / side);
  };
  Random random(11);
  const DenseMatrix h = dominant_matrix(side * side * basis, sheet, real_symmetric, random);
  const std::vector<double> levels = dense_eigenvalues(h);
  expect_small_trace_errors(
      share_of<double>(h, world()), std::nullopt,
      {levels[20], levels[100], (levels[60] + levels[61]) / 2, (levels[150] + levels[151]) / 2},
      16);
}

// Thousands of pivots meet small ones by chance, all over the tree.
TEST(Accuracy, ALargeIndefiniteMeshNeedsFewAttempts) {
  constexpr Index side = 120;
  Random random(4);
  Matrix<double> a{{side * side}, {}, Symmetry::symmetric};
  for (Index j = 0; j < side * side && world().root(); ++j) {
    for (const Index i : {j, j + 1, j + side}) {
      if (i >= side * side || (i == j + 1 && i % side == 0)) continue;
      a.pattern.rows.push_back(i);
      a.values.push_back(std::uniform_real_distribution(0.5, 1.5)(random));
    }
    a.pattern.column_starts.push_back(count(a.values));
  }
  Factorization<double> factor = Analysis(a.pattern, world_options()).factorize(a);
  EXPECT_GT(factor.statistics().delayed_columns, 0);
  EXPECT_LE(factor.statistics().attempts, 6);
  EXPECT_LT(factor.invert().check().row_error, 1e-8);
}

}  // namespace
}  // namespace starinv::test
