// A factor answers what its analysis has not heard of.
#include "api/call.hpp"
#include "questions/between_solves.hpp"
#include "questions/cases.hpp"
#include "questions/questions.hpp"
#include "questions/ways.hpp"
#include "sparse/predictors.hpp"
#include "support/meshes.hpp"

namespace starinv::test {
namespace {

DenseMatrix between_densely(Between kind, const DenseMatrix& z, const DenseMatrix& b) {
  return kind == Between::sandwich ? z * b * adjoint(z) : combined(DenseMatrix(z.n), -1, z * b * z);
}

/// `b` has the predictors as its columns.
template <class U>
void expect_variances(const std::vector<U>& found, const Matrix<U>& b, const DenseMatrix& z) {
  std::vector<Complex> expected(b.pattern.columns());
  for_each_entry(b.pattern, [&](Offset e, Index i, Index row) {
    row -= b.pattern.first_column;
    for (Offset f = b.pattern.column_starts[row]; f < b.pattern.column_starts[row + 1]; ++f)
      expected[row] += b.values[e] * z(i, b.pattern.rows[f]) * std::conj(b.values[f]);
  });
  ASSERT_EQ(found.size(), expected.size());
  for (std::size_t row = 0; row < found.size(); ++row)
    EXPECT_LE(std::abs(found[row] - expected[row]), 1e-9 * (1 + std::abs(expected[row])));
}

/// The operands have the scalars U.
template <class T, class U>
void expect_all_answers(Factorization<T>& factor, const DenseMatrix& z, Field of_operands,
                        Random& random) {
  const Index n = z.n;
  for (const int wanted : {2, 3 * n}) {
    const Pattern at = random_positions(n, wanted, random);
    EXPECT_TRUE(agrees(at, inverse_entries(factor, at, KeepFactor::yes), z, 1e-10));
  }
  const Field general{of_operands.complex, Symmetry::general};
  const auto rows =
      share_of<U>(dominant_matrix(n, random_shape(n, 0.05, random), general, random), world());
  expect_variances(predictor_variances(factor, rows_of(rows), KeepFactor::yes), rows, z);

  const std::array dense{dominant_matrix(n, random_shape(n, 0.05, random), of_operands, random),
                         dominant_matrix(n, grid_shape(3), of_operands, random)};
  const std::array b{share_of<U>(dense[0], world()), share_of<U>(dense[1], world())};
  const Pattern at = random_positions(n, 20, random);
  for (const Between kind : {Between::sandwich, Between::derivative}) {
    const auto compute =
        kind == Between::sandwich ? selected_sandwiches<T, U> : selected_inverse_derivatives<T, U>;
    const auto found = compute(factor, {b[0].view(), b[1].view()}, at);
    for (const int k : {0, 1})
      EXPECT_TRUE(agrees(at, found.at(k), between_densely(kind, z, dense[k]), 1e-9));
    const auto& state = *detail::Access::state(factor);
    if constexpr (std::is_same_v<T, U>) {
      if (state.analysis->border.size > 0) continue;
      const auto solved = public_call(
          *state.analysis, [&] { return between_by_solves(state, kind, b[0].view(), at); });
      EXPECT_TRUE(agrees(at, solved, between_densely(kind, z, dense[0]), 1e-9));
    }
  }
}

TEST(Unannounced, EveryQuestionForEveryPairOfFields) {
  Random random(1);
  const std::vector<Options> all = layouts();
  for (const Field outer : all_fields) {
    for (const Field operands : all_fields) {
      if (outer.complex && !operands.complex) continue;
      const Options& options = all[random() % all.size()];
      SCOPED_TRACE(name_of(outer) + "; " + name_of(operands) + "; " + name_of(options));
      const DenseMatrix a = dominant_matrix(48, grid_shape(6), outer, random);
      in_field(outer.complex, [&]<class T>(T) {
        const Matrix<T> share = share_of<T>(a, world());
        Factorization<T> factor = Analysis(share.pattern, options).factorize(share);
        if (operands.complex) {
          expect_all_answers<T, Complex>(factor, dense_inverse(a), operands, random);
        } else {
          expect_all_answers<T, T>(factor, dense_inverse(a), operands, random);
        }
      });
    }
  }
}

TEST(Unannounced, AfterMatchedRowsOrSuperlu) {
  Random random(2);
  const DenseMatrix plain = dominant_matrix(48, grid_shape(6), real_general, random);
  DenseMatrix a(plain.n);
  for (Index j = 0; j < a.n; ++j) {
    for (Index i = 0; i < a.n; ++i) a((7 * i + 20) % a.n, j) = plain(i, j);
  }
  const Matrix<double> share = share_of<double>(a, world());
  Factorization<double> matched = Analysis(share.pattern, layouts()[0]).factorize(share);
  EXPECT_TRUE(detail::Access::state(matched)->plan->matched());
  expect_all_answers<double, double>(matched, dense_inverse(a), real_general, random);

  Options options = world_options();
  options.factorizer = Factorizer::superlu;
  const Matrix<double> own = share_of<double>(plain, world());
  Factorization<double> foreign = Analysis(own.pattern, options).factorize(own);
  expect_all_answers<double, double>(foreign, dense_inverse(plain), real_symmetric, random);
}

TEST(Unannounced, UnderTheConstraintsOfARequest) {
  Random random(3);
  const DenseMatrix a = dominant_matrix(40, grid_shape(5), real_symmetric, random);
  const Matrix<double> share = share_of<double>(a, world());
  const DenseMatrix z = dense_inverse(a);
  // With c = (e₃ + weight e₃₀)ᵀ on the last rank, the covariance is Z - Z cᴴ c Z / (c Z cᴴ).
  in_field(world().size() % 2 == 0, [&]<class T>(T) {
    const Complex weight = is_complex<T> ? Complex(1, 2) : 2;
    DenseMatrix c(a.n);
    c(0, 3) = 1;
    c(0, 30) = weight;
    const DenseMatrix covariance =
        combined(z, -1 / (c * z * adjoint(c))(0, 0).real(), z * adjoint(c) * c * z);
    const std::vector<Offset> starts{0, 2};
    const std::vector<Index> columns{3, 30};
    std::vector<T> values{1, 2};
    if constexpr (is_complex<T>) values[1] = weight;
    Request request;
    if (world().rank() == world().size() - 1)
      request.constraints = RowsView<T>{starts, columns, values};
    auto factor = std::get<Factorization<T>>(
        Analysis(share.pattern, layouts()[0], request).factorize_any(share));
    EXPECT_EQ(factor.inertia().value_or(Inertia{}).positive, a.n - 1);
    expect_all_answers<T, T>(factor, covariance, {is_complex<T>, Symmetry::general}, random);

    const Index first = share.pattern.first_column;
    std::vector<T> unit(share.pattern.columns());
    if (first == 0) unit[0] = 1;
    const std::vector<T> x = factor.solve(unit);
    EXPECT_EQ(factor.sample(3, 1).size(), 3 * unit.size());
    const SelectedInverse<T> inverse = factor.invert();
    const std::vector<T> diagonal = inverse.diagonal();
    ASSERT_TRUE(x.size() == unit.size() && diagonal.size() == unit.size());
    for (Index i = 0; i < count(x); ++i) {
      EXPECT_LE(std::abs(x[i] - covariance(first + i, 0)), 1e-12);
      EXPECT_LE(std::abs(diagonal[i] - covariance(first + i, first + i)), 1e-12);
    }
    const Matrix<T> stored = inverse.factor_entries();
    EXPECT_EQ(stored.pattern.n, a.n);
    EXPECT_TRUE(agrees(stored.pattern, stored.values, covariance, 1e-11));
  });
}

TEST(Unannounced, TakesTheCheapWayOnALargeMesh) {
  constexpr Index side = 120;
  const Matrix<double> a = mesh(side, Symmetry::symmetric, [](Index i, Index j) {
    return laplacian_entry(side, i, j) + (i == j ? 0.1 : 0);
  });
  const Analysis analysis(a.pattern, world_options());
  const auto& wider = detail::Access::state(analysis)->wider;
  Factorization<double> factor = analysis.factorize(a);
  const auto at_rows = [&](auto row_of) {
    Pattern positions{side * side};
    for (Index j = 0; world().root() && j < side * side; ++j) {
      positions.rows.push_back(row_of(j));
      positions.column_starts.push_back(j + 1);
    }
    return inverse_entries(factor, positions, KeepFactor::yes);
  };

  const std::vector<double> row = at_rows([](Index) { return 5; });
  EXPECT_TRUE(wider.empty() && factor.answer_statistics().tasks.empty());
  const std::vector<double> one_far = at_rows([](Index j) { return j == 9000 ? 5 : j; });
  EXPECT_TRUE(wider.empty() && !factor.answer_statistics().tasks.empty());
  for (int twice = 0; twice < 2; ++twice) {
    const std::vector<double> near = at_rows([](Index j) { return std::max(0, j - 3); });
    EXPECT_EQ(wider.size(), 1);
    if (!world().root()) continue;
    EXPECT_NEAR(near[8], row[8], 1e-13);
    EXPECT_NEAR(one_far[9000], row[9000], 1e-13);
    EXPECT_NEAR(one_far[77], laplacian_variances(side, 0.1)[77], 1e-12);
  }
}

TEST(Unannounced, ALiveInverseIsNotMadeAgain) {
  Random random(4);
  const Matrix<double> a =
      share_of<double>(dominant_matrix(60, grid_shape(6), real_symmetric, random), world());
  Factorization<double> factor = Analysis(a.pattern, world_options()).factorize(a);
  const SelectedInverse<double> inverse = factor.invert(KeepFactor::yes);
  selected_inverse_derivatives(factor, {a.view()}, a.pattern);
  EXPECT_EQ(factor.answer_statistics().seconds, inverse.statistics().seconds);
}

TEST(RealValues, GiveAComplexSymmetricMatrixAnInertia) {
  Random random(5);
  const Matrix<Complex> a = to_complex(
      share_of<double>(dominant_matrix(30, grid_shape(5), real_symmetric, random), world()));
  const auto inertia = Analysis(a.pattern, world_options()).factorize(a).inertia();
  EXPECT_EQ(inertia.value_or(Inertia{}).positive, 30);
}

}  // namespace
}  // namespace starinv::test
