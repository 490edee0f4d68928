// What each choice of layout and order does to a plan.
#include <numeric>
#include <set>

#include "analysis/analyze.hpp"
#include "factor/steps.hpp"
#include "invert/steps.hpp"
#include "layout/plan.hpp"
#include "schedulers/priority_lists.hpp"
#include "simulate/dependencies.hpp"
#include "starinv/solver.hpp"
#include "support/meshes.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

using Settings = std::initializer_list<std::pair<const char*, const char*>>;

/// Of a mesh, by default on a grid of 4x4.
std::shared_ptr<Plan> plan_with(Settings settings, Options options = {}) {
  static const Structure structure = [] {
    const Matrix<double> a = mesh(48, Symmetry::symmetric, [](Index, Index) { return 1; });
    const PatternView view = a.pattern;
    return analyze_structure({&view, 1}, {.ordering = Ordering::amd, .block_size = 8}, Comm())
        .structure;
  }();
  options.grid = {4, 4};
  options.threads = 1;
  options.block_size = 8;
  for (const auto& [name, value] : settings) options.set(name, value);
  return Planner(options).whole_plan(structure, options.grid, options.threads);
}

/// Whether the layout has subtrees, stacked blocks, and places other than the paper's.
std::array<bool, 3> features(Settings settings) {
  const auto plan = plan_with(settings);
  const Layout& layout = plan->layout;
  bool stacked = false;
  bool moved = false;
  for (const TileId t : layout.tiles()) {
    const auto supernodes = layout.row_supernodes(t);
    stacked = stacked || supernodes.size() > 1;
    moved = moved || layout.owner(t) != supernodes[0] % 4 * 4 + layout.tile(t).supernode % 4;
  }
  return {layout.subtrees().size() > 0, stacked, moved};
}

TEST(Choices, MergingTilesAndMappingAreIndependent) {
  using Has = std::array<bool, 3>;
  EXPECT_EQ(features({}), (Has{true, true, true}));
  EXPECT_EQ(features({{"merge", "off"}}), (Has{false, true, true}));
  EXPECT_EQ(features({{"tiles", "off"}}), (Has{true, false, true}));
  EXPECT_EQ(features({{"mapping", "cyclic"}}), (Has{true, true, false}));
  EXPECT_EQ(features({{"subtrees", "off"}}), (Has{false, false, false}));
  EXPECT_EQ(features({{"subtrees", "off"}, {"merge", "on"}}), (Has{true, false, false}));
  EXPECT_EQ(features({{"subtrees", "off"}, {"tiles", "on"}}), (Has{false, true, false}));
  EXPECT_EQ(features({{"subtrees", "off"}, {"mapping", "skewed"}}), (Has{false, false, true}));
}

TEST(Choices, SubtreesSpreadOverTheColumnsOfALargeGrid) {
  const auto plan = plan_with({{"grid", "32x32"}});
  std::set<int> holders;
  std::set<int> grid_columns;
  for (const SubtreeId s : plan->layout.subtrees()) {
    holders.insert(plan->layout.subtree(s).rank);
    grid_columns.insert(plan->layout.subtree(s).rank % 32);
  }
  EXPECT_LT(*holders.rbegin(), 1024);
  EXPECT_GE(holders.size(), 32);
  EXPECT_GT(grid_columns.size(), 16);
}

TEST(Choices, TheUsersMappingPlacesBlocksAndSubtrees) {
  const MappingFunction function = scattered_places(1);
  const auto plan =
      plan_with({{"grid", "2x3"}}, {.mapping = Mapping::custom, .mapping_function = function});
  const Layout& layout = plan->layout;
  const std::vector<GridPlace> places = function(describe_tree(layout), {2, 3});
  const auto rank_of = [&](Index i, Index j) { return places[i].row * 3 + places[j].column; };
  for (const TileId t : layout.tiles()) {
    for (const Index i : layout.row_supernodes(t))
      EXPECT_EQ(layout.owner(t), rank_of(i, layout.tile(t).supernode));
  }
  for (const SubtreeId s : layout.subtrees()) {
    const Subtree& subtree = layout.subtree(s);
    EXPECT_EQ(subtree.rank, rank_of(subtree.end - 1, subtree.end - 1));
  }
}

TEST(Choices, WhateverTheMappingARankServesTheMostUrgentChildFirst) {
  const auto plan =
      plan_with({{"grid", "64x1"}, {"tiles", "off"}},
                {.mapping = Mapping::custom, .mapping_function = scattered_places(2)});
  const Layout& layout = plan->layout;
  int unsorted = 0;
  for (const Stage& stage : plan->schedule.stages) {
    if (!stage.in_top()) continue;
    const Column column = layout.column(stage.supernode);
    std::vector<int> owners;
    for (const TileId t : column.all()) owners.push_back(layout.owner(t));
    if (std::set(owners.begin(), owners.end()).size() < owners.size()) continue;
    const std::vector<int> nearest_first(owners.begin() + 1, owners.end());
    EXPECT_EQ(ColumnTrees(layout, Tree::flat, owners[0], stage.supernode).pivot(0).children,
              nearest_first);
    unsorted += std::ranges::is_sorted(nearest_first) ? 0 : 1;
  }
  EXPECT_GT(unsorted, 0);
}

TEST(Choices, AReductionTakesTheChildWithTheNearestTermLast) {
  const auto plan = plan_with({{"grid", "4x1"}, {"tiles", "off"}});
  const Layout& layout = plan->layout;
  int shared_owners = 0;
  for (const Stage& stage : plan->schedule.stages) {
    if (!stage.in_top()) continue;
    const Column column = layout.column(stage.supernode);
    const int root = layout.owner(column.pivot);
    std::vector<int> expected;
    for (const TileId t : column.below()) {
      const int owner = layout.owner(t);
      if (std::ranges::count(expected, owner) > 0) {
        ++shared_owners;
      } else if (owner != root) {
        expected.insert(expected.begin(), owner);
      }
    }
    const ColumnTrees trees(layout, Tree::flat, root, stage.supernode);
    EXPECT_EQ(trees.reduce(column.pivot, 0).children, expected);
  }
  EXPECT_GT(shared_owners, 0);
}

TEST(Choices, ExactlyTheMirrorsThatAProductReadsAreSent) {
  const auto plan = plan_with({});
  const Layout& layout = plan->layout;
  std::set<TileId> read;
  for (const TileId j : layout.tiles()) {
    if (j == layout.pivot_of(j)) continue;
    for (const TileId i : layout.column(layout.tile(j).supernode).below()) {
      for (const TileSide source : layout.gemm_sources(j, i, 0, Symmetry::symmetric)) {
        if (layout.owner(source.tile) != layout.crossing(j, i)) read.insert(source.tile);
      }
    }
  }
  ASSERT_FALSE(read.empty());
  for (const TileId t : layout.tiles()) EXPECT_EQ(layout.has_mirror(t), read.contains(t));
}

/// Sums up one rank's tasks.
struct Totals final : Sink {
  void set_priority(int /*priority*/) override {}
  void submit(Task task) override {
    flops += task.flops;
    for (const Access& access : task.accesses) {
      if (access.mode == Mode::commute) commuting_steps.insert(task.codelet->step);
    }
  }
  void send(const Data& /*data*/, int /*to*/) override {}
  void receive(const Data& /*data*/, int /*from*/) override {}
  void drop(Key /*key*/) override {}
  void end_stage(StageEnd /*how*/) override {}

  double flops = 0;
  std::set<std::string> commuting_steps;
};

/// The flops of the inversion on the busiest rank, over the mean.
double imbalance(const char* grid, const char* mapping) {
  const auto plan = plan_with({{"grid", grid}, {"mapping", mapping}, {"merge", "off"}});
  std::vector<double> flops;
  for (int rank = 0; rank < plan->layout.ranks(); ++rank) {
    Totals totals;
    submit_inversion({totals, plan->layout, rank, Symmetry::symmetric}, plan->schedule);
    flops.push_back(totals.flops);
  }
  return std::ranges::max(flops) * count(flops) / std::reduce(flops.begin(), flops.end());
}

TEST(Choices, TheBalancedMappingEvensOutTheFlops) {
  EXPECT_LT(imbalance("1x2", "balanced"), 1.05);
  for (const char* grid : {"2x3", "4x4"}) {
    const double balanced = imbalance(grid, "balanced");
    EXPECT_LT(balanced, 1.1) << grid;
    EXPECT_LT(balanced, imbalance(grid, "cyclic")) << grid;
    EXPECT_LT(balanced, imbalance(grid, "skewed")) << grid;
  }
}

std::set<std::string> commuting_steps(const char* sums) {
  const auto plan = plan_with({{"grid", "1x2"}, {"sums", sums}});
  Totals totals;
  const TaskGraph graph{totals, plan->layout, 0, Symmetry::symmetric};
  FactorSteps factorization(graph, plan->schedule);
  submit_in_turns({&factorization, 1});
  submit_inversion(graph, plan->schedule);
  return totals.commuting_steps;
}

TEST(Choices, EveryStepThatAddsCanCommute) {
  EXPECT_TRUE(commuting_steps("ordered").empty());
  EXPECT_EQ(commuting_steps("commuting"),
            (std::set<std::string>{"assemble", "update", "gemm", "reduce", "diagonal"}));
}

TEST(Choices, CommutingTermsFollowWhatCameBeforeThemButNotEachOther) {
  Dependencies dependencies;
  std::vector<std::vector<Index>> followed;
  using enum Mode;
  for (const Mode mode : {write, commute, commute, read, read, commute, update}) {
    std::vector<Index>& own = followed.emplace_back();
    dependencies.access(count(followed) - 1, {}, mode, [&](Index other) { own.push_back(other); });
  }
  EXPECT_EQ(followed, (decltype(followed){{}, {0}, {0}, {1, 2}, {1, 2}, {3, 4}, {5}}));
}

TEST(Choices, TheFactorizationTakesTheMostUrgentSupernodeWhoseChildrenItHas) {
  const PriorityFunction function = scattered_numbers(1);
  const auto plan =
      plan_with({}, {.factor_priority = Priority::custom, .factor_priority_function = function});
  const std::vector<Supernode> tree = describe_tree(plan->layout);
  const std::vector<double> numbers = function(tree);
  std::set<Index> left;
  for (Index k = 0; k < count(tree); ++k) {
    if (tree[k].subtree < 0) left.insert(k);
  }
  for (const Stage& stage : plan->schedule.factorization.stages) {
    if (!stage.in_top()) continue;
    std::set<Index> ready = left;
    for (const Index k : left) ready.erase(tree[k].parent);
    ASSERT_EQ(stage.supernode, std::ranges::min(ready, {}, [&](Index k) { return numbers[k]; }));
    left.erase(stage.supernode);
  }
  EXPECT_TRUE(left.empty());
}

TEST(Choices, TheFactorizationTakesANamedListBackwards) {
  const auto plan = plan_with({{"factor-priority", "weighted-level"}, {"merge", "off"}});
  const std::vector<double> paths = weighted_level_priorities(describe_tree(plan->layout));
  const std::vector<Stage>& stages = plan->schedule.factorization.stages;
  EXPECT_TRUE(std::ranges::is_sorted(stages, std::greater(),
                                     [&](const Stage& stage) { return paths[stage.supernode]; }));
  EXPECT_TRUE(std::ranges::is_sorted(stages, std::greater(), &Stage::priority));
  EXPECT_EQ(
      weighted_level_priorities(std::vector<Supernode>{{2, 1, 1, 5}, {2, 1, 1, 10}, {-1, 1, 0, 2}}),
      (std::vector<double>{7, 12, 2}));
}

// Otherwise most products of such a matrix have an operand on another rank.
TEST(Choices, RanksOfSeveralWorkersGetWholeBranches) {
  constexpr Index n = 6000;
  Pattern band{n};
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < std::min(n, j + 3); ++i) band.rows.push_back(i);
    band.column_starts.push_back(count(band.rows));
  }
  const Analysis analysis(band, {.ordering = Ordering::metis, .block_size = 8, .merge = false});
  const auto messages = [&](int threads) {
    return analysis.predict({.grid = {2, 2}, .threads = threads}).messages;
  };
  EXPECT_LT(3 * messages(4), messages(3));
}

// Supernode 2 has far more flops than the path through 1 and 0, but only one step to take.
TEST(Choices, TheTimedPathCountsStepsAndNotFlops) {
  const std::vector<Supernode> tree{
      {1, 64, 100, 1e6}, {3, 64, 100, 1e6}, {3, 64, 9000, 1e10}, {-1, 64, 0, 1e5}};
  EXPECT_GT(critical_path_priorities(tree)[1], critical_path_priorities(tree)[2]);
  EXPECT_LT(timed_path_priorities(tree)[1], timed_path_priorities(tree)[2]);
}

TEST(Choices, ARankMeetsTheBlockColumnsOfItsGridRowAndColumn) {
  for (const char* grid : {"3x4", "70x2"}) {
    const auto plan = plan_with(
        {{"grid", grid}}, {.mapping = Mapping::custom, .mapping_function = scattered_places(3)});
    const Layout& layout = plan->layout;
    for (const Index k : layout.top()) {
      std::set<int> working;
      for (const TileId j : layout.column(k).all()) {
        for (const TileId i : layout.column(k).all()) working.insert(layout.crossing(j, i));
      }
      for (int rank = 0; rank < layout.ranks(); ++rank)
        EXPECT_EQ(layout.meets(k, rank), working.contains(rank));
    }
  }
}

std::string rank_of_subtrees(std::span<const Stage> stages) {
  std::set<int> top;
  std::set<int> subtrees;
  for (const Stage& stage : stages) (stage.in_top() ? top : subtrees).insert(stage.priority);
  if (*subtrees.begin() > *top.rbegin()) return "first";
  return *subtrees.rbegin() < *top.begin() ? "last" : "listed";
}

TEST(Choices, SubtreesTakeTheirChosenRankInBothPhases) {
  for (const std::string choice : {"auto", "first", "listed", "last"}) {
    const auto plan = plan_with({{"subtree-priority", choice.c_str()}});
    const Schedule& schedule = plan->schedule;
    EXPECT_EQ(rank_of_subtrees(schedule.factorization.stages), choice == "auto" ? "first" : choice);
    EXPECT_EQ(rank_of_subtrees(schedule.stages), choice == "auto" ? "last" : choice);
  }
}

}  // namespace
}  // namespace starinv::test
