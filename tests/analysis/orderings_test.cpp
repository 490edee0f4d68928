// The quality of the orderings, and the choice among them.
#include <algorithm>
#include <cmath>
#include <functional>

#include "base/parallel.hpp"
#include "patterns.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

const int processors_at_start = available_processors();

TEST(Analysis, OrdersSpecialShapesWithoutFill) {
  const Index n = 6000;
  Positions arrow;
  Positions pairs;
  Positions stars;
  Positions dense;
  for (Index j = 30; j < n; ++j) stars.emplace_back(j % 30 + n - 30, j - 30);
  for (Index j = 1; j < n; ++j) arrow.emplace_back(n - 1, j - 1);
  for (Index j = 0; j < n / 2; ++j) pairs.emplace_back(j + n / 2, j);
  for (Index j = 0; j < 100 * 100; ++j) dense.emplace_back(j % 100, j / 100);
  const std::vector<std::pair<Index, Positions>> shapes{
      {0, {}}, {1, {}}, {n, {}}, {n, arrow}, {n, pairs}, {n, stars}, {100, dense}};
  for (const auto& [size, positions] : shapes) {
    for (const Ordering ordering : computed_orderings) {
      SCOPED_TRACE(testing::Message() << positions.size() << " by " << static_cast<int>(ordering));
      const Pattern pattern = share_of(size, positions);
      const AnalyzedStructure exact = analyze(pattern, {.ordering = ordering, .relax = false});
      EXPECT_EQ(exact.structure.factor_nnz(), (exact.nnz + size) / 2);
      expect_invariants(analyze(pattern, {.ordering = ordering}).structure, size, 256);
    }
  }
}

TEST(Analysis, OrderingsReduceTheWorkRepeatably) {
  const Pattern pattern = share_of(20 * 20 * 20, grid(20, 3));
  const double banded = analyze(pattern, {.ordering = Ordering::natural}).structure.invert_flops();
  for (const Ordering ordering : computed_orderings) {
    if (ordering == Ordering::natural) continue;
    const StructureOptions options{.ordering = ordering, .threads = 2};
    const Structure s = analyze(pattern, options).structure;
    EXPECT_LT(s.invert_flops(), banded / 3) << static_cast<int>(ordering);
    if (ordering != Ordering::ptscotch) {
      EXPECT_EQ(s.order, analyze(pattern, options).structure.order);
    }
  }
}

TEST(Analysis, LeavesTheCallerUnbound) {
  analyze(share_of(900, grid(30, 2)), {.ordering = Ordering::scotch, .threads = 2});
  EXPECT_EQ(available_processors(), processors_at_start);
}

TEST(Analysis, CutsALatticeObliquely) {
  const Pattern pattern = share_of(30 * 30 * 30, grid(30, 3));
  EXPECT_LT(analyze(pattern, {.ordering = Ordering::scotch}).structure.invert_flops(),
            0.8 * analyze(pattern, {.ordering = Ordering::metis}).structure.invert_flops());
}

/// The points of a square grid that `inside` keeps, numbered at random.
Pattern shuffled_region(Index side, const std::function<bool(Index, Index)>& inside) {
  Indices number(Offset{side} * side, -1);
  Indices points;
  for (Index p = 0; p < count(number); ++p) {
    if (inside(p / side, p % side)) points.push_back(p);
  }
  std::shuffle(points.begin(), points.end(), std::mt19937(1));
  for (Index at = 0; at < count(points); ++at) number[points[at]] = at;
  Positions positions;
  for (const auto& [i, j] : grid(side, 2)) {
    if (number[i] >= 0 && number[j] >= 0) positions.emplace_back(number[i], number[j]);
  }
  return share_of(count(points), positions);
}

TEST(Analysis, LevelSetsRivalScotchOnLatticesOfAnyShape) {
  const std::array patterns{
      share_of(24 * 24 * 24, grid(24, 3)),
      shuffled_region(200, [](Index x, Index y) { return x < 100 || y < 100; }),
      shuffled_region(200, [](Index x, Index y) { return std::hypot(x - 100, y - 100) < 99; })};
  for (const Pattern& pattern : patterns) {
    const AnalyzedStructure chosen = analyze(pattern, {.threads = 3});
    EXPECT_EQ(chosen.ordering, Ordering::levels);
    expect_invariants(chosen.structure, pattern.n, 256);
    EXPECT_EQ(chosen.structure.order,
              analyze(pattern, {.ordering = Ordering::levels}).structure.order);
    EXPECT_LT(chosen.structure.invert_flops(),
              1.1 * analyze(pattern, {.ordering = Ordering::scotch}).structure.invert_flops());
  }
}

TEST(Analysis, GivesUpLevelSetsWhereLongEdgesSpoilThem) {
  constexpr Index n = 200 * 200;
  std::mt19937 random(1);
  Positions positions = grid(200, 2);
  for (int edge = 0; edge < 300; ++edge) positions.emplace_back(below(n, random), below(n, random));
  const Pattern pattern = share_of(n, positions);
  EXPECT_LT(analyze(pattern, {}).structure.invert_flops(),
            0.5 * analyze(pattern, {.ordering = Ordering::levels}).structure.invert_flops());
}

TEST(Analysis, ABorderHasOnlyItsOwnFill) {
  constexpr Index n = 700;
  constexpr Index border = 3;
  std::mt19937 random(5);
  // In two components, and in many, some rows of the border miss some roots.
  for (const Index component : {n, n / 2, Index{3}}) {
    Positions positions;
    for (Index j = 0; j < n; ++j) {
      if (j % component != 0) positions.emplace_back(j, j - 1);
      positions.emplace_back(n, j);
      if (below(3, random) != 0) positions.emplace_back(n + 1, j);
      if (j < n / 2) positions.emplace_back(n + 2, j);
    }
    const AnalyzedStructure found =
        analyze(share_of(n + border, positions), {.ordering = Ordering::levels, .relax = false});
    EXPECT_TRUE(found.has_dense_rows);
    expect_invariants(found.structure, n + border, 256);
    expect_fill(found.structure, positions, true);
  }
}

TEST(Analysis, OrdersABorderedLatticeAsWellAsTheLatticeAlone) {
  constexpr Index side = 24;
  constexpr Index n = side * side * side;
  Positions positions = grid(side, 3);
  const AnalyzedStructure alone = analyze(share_of(n, positions), {});
  for (Index j = 0; j < n; ++j) positions.emplace_back(n, j);
  const AnalyzedStructure bordered = analyze(share_of(n + 1, positions), {});
  EXPECT_FALSE(alone.has_dense_rows);
  EXPECT_TRUE(bordered.has_dense_rows);
  EXPECT_EQ(bordered.ordering, alone.ordering);
  expect_invariants(bordered.structure, n + 1, 256);
  EXPECT_LT(bordered.structure.invert_flops(), 1.05 * alone.structure.invert_flops());
}

TEST(Analysis, SpendsMoreOnAnOrderingThatServesOften) {
  constexpr Index side = 16;
  Positions mesh = grid(side, 3);
  for (Index j = 0; j + side + 1 < side * side * side; ++j) {
    if (j % side + 1 < side && j / side % side + 1 < side) mesh.emplace_back(j + side + 1, j);
  }
  const Pattern pattern = share_of(side * side * side, mesh);
  const AnalyzedStructure once = analyze(pattern, {});
  const AnalyzedStructure often = analyze(pattern, {.uses = 100});
  EXPECT_EQ(once.ordering, Ordering::amd);
  EXPECT_EQ(often.ordering, Ordering::scotch);
  EXPECT_LT(often.structure.invert_flops(), 0.9 * once.structure.invert_flops());
}

TEST(Analysis, PutsTheLeavesOfHubsFirstWithoutMoreFill) {
  // Each of 3,000 points is seen by 5 neighbouring ones of 20 cameras.
  Positions positions;
  for (Index point = 0; point < 3000; ++point) {
    for (Index camera = 0; camera < 5; ++camera)
      positions.emplace_back(20 + point, point % 16 + camera);
  }
  const Structure s =
      analyze(share_of(3020, positions), {.ordering = Ordering::amd, .relax = false}).structure;
  EXPECT_EQ(s.factor_nnz(), 3000 * 6 + 16 * 5 + 10);
}

TEST(Analysis, OrdersThousandsOfComponents) {
  const Index n = 5 * 4000;
  Positions rings;
  for (Index j = 0; j < n; ++j) rings.emplace_back(j / 5 * 5 + (j + 1) % 5, j);
  for (const Ordering ordering : computed_orderings) {
    const Structure s =
        analyze(share_of(n, rings), {.ordering = ordering, .relax = false}).structure;
    EXPECT_EQ(std::count(s.parent.begin(), s.parent.end(), -1), n / 5);
    EXPECT_EQ(s.factor_nnz(), n / 5 * 12);  // A ring of five takes two chords.
  }
}

TEST(Analysis, DissectsABandOnlyForManyWorkers) {
  const Index width = 40;
  const Index nodes = 300;
  Positions band;
  for (Index j = 0; j < nodes * width; ++j) {
    const Index end = std::min(nodes, j / width + 3) * width;
    for (Index i = j; i < end; ++i) band.emplace_back(i, j);
  }
  const Pattern pattern = share_of(nodes * width, band);
  EXPECT_NE(analyze(pattern, {.workers = 1}).ordering, Ordering::scotch);
  EXPECT_EQ(analyze(pattern, {.workers = 64}).ordering, Ordering::scotch);
}

}  // namespace
}  // namespace starinv::test
