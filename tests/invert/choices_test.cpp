// The choices of layout and order against the dense inverse, and the user's own mappings and lists.
#include "api/call.hpp"
#include "state/factor.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

/// 1x2, 1x4, 2x3 or 4x3.
Options on_oblong_grid() {
  Options options = world_options();
  options.grid = world().size() == 4 ? Grid{1, 4} : world_grids().front();
  options.block_size = 4;
  options.ordering = Ordering::amd;
  return options;
}

Options with_own_choices(Options options) {
  options.mapping = Mapping::custom;
  options.mapping_function = scattered_places(3);
  options.priority = options.factor_priority = Priority::custom;
  options.priority_function = scattered_numbers(4);
  options.factor_priority_function = scattered_numbers(5);
  return options;
}

class Choices : public testing::TestWithParam<Engine> {
 protected:
  void expect_inverses(Options options) {
    options.engine = GetParam();
    for (const Field field : {complex_hermitian, real_general}) {
      expect_matches_dense(dominant_matrix(90, grid_shape(9), field, random_), field.complex,
                           options);
    }
  }

  Random random_{11};
};

TEST_P(Choices, BalancedMapping) {
  Options options = on_oblong_grid();
  options.mapping = Mapping::balanced;
  options.subtree_priority = SubtreePriority::listed;
  expect_inverses(options);
}

TEST_P(Choices, SkewAndTilesWithoutMerging) {
  Options options = on_oblong_grid();
  options.mapping = Mapping::skewed;
  options.merge = false;
  options.factor_priority = Priority::serial;
  expect_inverses(options);
}

TEST_P(Choices, CommutingSumsWithoutTiles) {
  Options options = on_oblong_grid();
  options.tiles = false;
  options.sums = Sums::commuting;
  options.threads = 2;
  options.subtree_priority = SubtreePriority::last;
  expect_inverses(options);
}

TEST_P(Choices, TheUsersOwn) { expect_inverses(with_own_choices(on_oblong_grid())); }

INSTANTIATE_TEST_SUITE_P(Both, Choices, testing::Values(Engine::starpu, Engine::mpi),
                         [](const auto& engine) {
                           return std::string(engine.param == Engine::starpu ? "starpu" : "mpi");
                         });

TEST(OwnChoices, SurviveDelaysThatRemoveSupernodes) {
  Random random(2);
  DenseMatrix a = dominant_matrix(90, grid_shape(9), real_symmetric, random);
  for (Index i = 0; i < a.n; ++i) a(i, i) = i % 2 == 0 ? 0 : a(i, i);
  Options options = with_own_choices(on_oblong_grid());
  options.block_size = 2;
  options.merge = false;
  expect_matches_dense(a, false, options, 1e-9);

  int calls = 0;
  options.mapping_function = [&](std::span<const Supernode> tree, Grid grid) {
    ++calls;
    return scattered_places(3)(tree, grid);
  };
  const Matrix<double> own = share_of<double>(a, world());
  const Analysis analysis(own.pattern, options);
  const Factorization<double> factor = analysis.factorize(own);
  EXPECT_EQ(calls, world().root() ? 1 : 0);
  if (!world().root()) return;
  const Layout& before = detail::Access::state(analysis)->plan()->whole().layout;
  const Layout& after = detail::Access::state(factor)->plan->whole().layout;
  const Structure& old = before.structure();
  const Structure& tree = after.structure();
  ASSERT_LT(tree.supernodes(), old.supernodes());
  // Each supernode stays where the highest old one among its columns was.
  for (Index k = 0; k < tree.supernodes(); ++k) {
    std::vector<Index> origins;
    for (Index j = tree.first[k]; j < tree.first[k + 1]; ++j)
      origins.push_back(old.supernode_of[old.position[tree.order[j]]]);
    EXPECT_EQ(after.pivot_owner(k), before.pivot_owner(std::ranges::max(origins)));
  }
}

TEST(OwnChoices, AreRefusedOnAllRanksIfBad) {
  Random random(1);
  const Matrix<double> a =
      share_of<double>(dominant_matrix(20, grid_shape(4), real_symmetric, random), world());
  const auto refused = [&](const Options& options, const std::string& words) {
    return fails_with(ErrorKind::input, words, [&] { Analysis(a.pattern, options); });
  };
  const auto all_at = [](GridPlace place) {
    return [=](std::span<const Supernode> tree, Grid) { return std::vector(tree.size(), place); };
  };
  Options options = on_oblong_grid();
  options.mapping = Mapping::custom;
  EXPECT_TRUE(refused(options, "needs a mapping function"));
  options.mapping_function = [](auto, Grid) { return std::vector<GridPlace>(1); };
  EXPECT_TRUE(refused(options, "the mapping has 1 places, but there are"));
  for (const GridPlace place :
       {GridPlace{-1, 0}, {0, -1}, {options.grid.rows, 0}, {0, options.grid.columns}}) {
    options.mapping_function = all_at(place);
    EXPECT_TRUE(refused(options, "outside the " + std::to_string(options.grid.rows) + "x"));
  }
  options.mapping_function = all_at({0, 0});
  options.factor_priority = Priority::custom;
  EXPECT_TRUE(refused(options, "needs a factor priority function"));
  options.factor_priority_function = [](auto tree) { return std::vector(tree.size(), HUGE_VAL); };
  EXPECT_TRUE(refused(options, "the factor priority list has a number that is not finite"));
}

}  // namespace
}  // namespace starinv::test
