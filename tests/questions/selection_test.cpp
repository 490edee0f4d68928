#include <cmath>

#include "api/call.hpp"
#include "extract/extract.hpp"
#include "questions/cases.hpp"
#include "questions/questions.hpp"
#include "questions/ways.hpp"
#include "solver/paths.hpp"
#include "support/meshes.hpp"

namespace starinv::test {
namespace {

enum class Way { cheapest, paths, solves };

template <class T>
std::vector<T> entries_by(Way way, Factorization<T>& factor, const PatternView& positions) {
  const auto& state = detail::Access::state(factor);
  return public_call(*state->analysis, [&] {
    if (way == Way::cheapest) return inverse_entries(factor, positions, KeepFactor::yes);
    if (way == Way::solves) return entries_by_solves(*state, positions);
    const auto known = state->analysis->patterns.admit(positions, "the positions");
    return read_checked(*inverse_on_paths(state, known, KeepFactor::yes), *known);
  });
}

TEST(FewEntries, PathsAndSolvesAgreeWithTheDenseInverseInBothEngines) {
  Random random(1);
  for (Options options : layouts()) {
    for (const Field field : all_fields) {
      SCOPED_TRACE(name_of(field) + "; " + name_of(options));
      options.engine = random() % 2 == 0 ? Engine::starpu : Engine::mpi;
      DenseMatrix a = dominant_matrix(144, grid_shape(12), field, random);
      for (Index i = 0; i < a.n; i += 7) a.set(i, i, 0);
      const DenseMatrix oracle = dense_inverse(a);
      const Pattern wanted = random_positions(a.n, static_cast<int>(1 + random() % 3), random);
      in_field(field.complex, [&]<class T>(T) {
        const Matrix<T> share = share_of<T>(a, world());
        Factorization<T> factor =
            Analysis(std::vector<PatternView>{share.pattern, wanted}, options).factorize(share);
        for (const Way way : {Way::paths, Way::solves, Way::cheapest})
          EXPECT_TRUE(agrees(wanted, entries_by(way, factor, wanted), oracle, 1e-10));
        EXPECT_TRUE(agrees(share.pattern, factor.invert().entries(share.pattern), oracle, 1e-10));
      });
    }
  }
}

TEST(FewEntries, OnePathLeavesOutMostSupernodes) {
  Random random(2);
  const Matrix<double> a =
      share_of<double>(dominant_matrix(400, grid_shape(20), real_symmetric, random), world());
  Options options = layouts()[1];
  options.ordering = Ordering::metis;
  const Analysis analysis(a.pattern, options);
  Factorization<double> factor = analysis.factorize(a);
  const Plan& plan = *detail::Access::state(factor)->plan;
  const std::vector<Supernode> tree = analysis.tree();
  std::vector<char> marked(tree.size());
  marked[0] = 1;
  Index on_path = 0;
  for (Index k = 0; k >= 0; k = tree[k].parent) ++on_path;
  EXPECT_EQ(count(paths_to(marked, plan, world()).schedule.stages), on_path);
  EXPECT_LT(2 * on_path, count(tree));
}

TEST(FewEntries, OfALargeMeshAreThoseOfItsModes) {
  constexpr Index side = 200;
  const Matrix<double> a = mesh(side, Symmetry::symmetric, [](Index i, Index j) {
    return laplacian_entry(side, i, j) + (i == j ? 0.1 : 0);
  });
  const std::vector<double> variances = laplacian_variances(side, 0.1);
  Factorization<double> factor = Analysis(a.pattern, world_options()).factorize(a);
  for (const Index wanted : {1, 300}) {
    Pattern positions{side * side, 777};
    for (Index k = 0; world().root() && k < wanted; ++k) {
      positions.rows.push_back(777 + k);
      positions.column_starts.push_back(k + 1);
    }
    const std::vector<double> found = inverse_entries(factor, positions, KeepFactor::yes);
    ASSERT_EQ(found.size(), positions.rows.size());
    for (Index k = 0; k < count(found); ++k) EXPECT_NEAR(found[k], variances[777 + k], 1e-12);
  }
}

TEST(FewEntries, AreCheckedEitherWay) {
  Random random(3);
  const Matrix<double> a =
      share_of<double>(dominant_matrix(64, grid_shape(8), real_symmetric, random), world());
  const Pattern wanted = random_positions(64, 1, random);
  Factorization<double> factor =
      Analysis(std::vector<PatternView>{a.pattern, wanted}, layouts()[1]).factorize(a);
  for (double& value : detail::Access::state(factor)->storage.span()) {
    if (value != std::round(value)) value *= 1.5;  // Whole numbers hold the pivots' order.
  }
  EXPECT_TRUE(
      fails_with(ErrorKind::numerical, "check", [&] { entries_by(Way::solves, factor, wanted); }));
  // The paths fail their check too, and the second try then factorizes anew.
  const DenseMatrix oracle = dense_inverse(densify(a.view(), world()));
  try {
    EXPECT_TRUE(agrees(wanted, entries_by(Way::paths, factor, wanted), oracle, 1e-12));
  } catch (const Error& error) {
    EXPECT_EQ(error.kind(), ErrorKind::numerical);
  }
}

TEST(Blocks, AreWholeAtAnyIndexSets) {
  Random random(4);
  const Index rank = world().rank();
  const std::vector<Offset> starts{0, 3, 3, 4, 8};
  const std::vector<Index> indices{40, 2, 17 + rank, 9, 59, 30, 2, 31 + rank};
  for (const Field field : all_fields) {
    SCOPED_TRACE(name_of(field));
    const DenseMatrix a = dominant_matrix(60, grid_shape(6), field, random);
    const DenseMatrix oracle = dense_inverse(a);
    in_field(field.complex, [&]<class T>(T) {
      const Matrix<T> share = share_of<T>(a, world());
      const Pattern pairs = predictor_pattern(a.n, starts, indices);
      Factorization<T> factor =
          Analysis(std::vector<PatternView>{share.pattern, pairs}, layouts()[0]).factorize(share);
      const std::vector<T> blocks = inverse_blocks(factor, starts, indices);
      ASSERT_EQ(blocks.size(), 9 + 1 + 16);
      const T* next = blocks.data();
      for (std::size_t set = 1; set < starts.size(); ++set) {
        for (Offset i = starts[set - 1]; i < starts[set]; ++i) {
          for (Offset j = starts[set - 1]; j < starts[set]; ++j)
            EXPECT_LE(std::abs(*next++ - oracle(indices[i], indices[j])), 1e-13);
        }
      }
    });
  }
}

TEST(ManyInverses, ComeInOrderAndAgreeWithTheDenseOnes) {
  Random random(5);
  std::vector<DenseMatrix> all;
  all.reserve(9);
  for (int k = 0; k < 9; ++k)
    all.push_back(dominant_matrix(70, grid_shape(7), complex_symmetric, random));
  const Pattern pattern = share_of<Complex>(all[0], world()).pattern;
  const Analysis analysis(pattern, layouts().back());
  Index next = 0;
  for_each_inverse<Complex>(
      analysis, count(all), [&](Index k) { return share_of<Complex>(all[k], world()); },
      [&](Index k, const SelectedInverse<Complex>& inverse) {
        EXPECT_EQ(k, next++);
        EXPECT_TRUE(agrees(pattern, inverse.entries(pattern), dense_inverse(all[k]), 1e-12));
      });
  EXPECT_EQ(next, count(all));
}

}  // namespace
}  // namespace starinv::test
