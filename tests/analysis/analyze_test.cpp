#include "analysis/analyze.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <set>

#include "analysis/delay.hpp"
#include "analysis/graph.hpp"
#include "base/parallel.hpp"
#include "support/paper_example.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

using Positions = std::vector<std::pair<Index, Index>>;  // Row and column.
using Indices = std::vector<Index>;

constexpr std::array computed_orderings{Ordering::automatic, Ordering::scotch, Ordering::ptscotch,
                                        Ordering::metis,     Ordering::amd,    Ordering::natural,
                                        Ordering::levels};

const int processors_at_start = available_processors();

Index below(Index end, std::mt19937& random) { return static_cast<Index>(random() % end); }

/// This rank's even share of the columns, with the rows in the order given.
Pattern share_of(Index n, const Positions& positions) {
  const Comm comm = world();
  const auto bound = [&](Offset rank) { return static_cast<Index>(n * rank / comm.size()); };
  Indices column_of;
  for (const auto& position : positions) column_of.push_back(position.second);
  Buckets columns(column_of, n);
  Pattern pattern{n, bound(comm.rank())};
  for (Index j = pattern.first_column; j < bound(comm.rank() + 1); ++j) {
    for (const Index p : columns[j]) pattern.rows.push_back(positions[p].first);
    pattern.column_starts.push_back(static_cast<Offset>(pattern.rows.size()));
  }
  return pattern;
}

AnalyzedStructure analyze(const PatternView& pattern, const StructureOptions& options) {
  return analyze_structure({&pattern, 1}, options, world());
}

/// Random nodes of 1 to 3 scattered columns each, in both triangles, with duplicates.
Positions random_positions(Index n, std::mt19937& random) {
  Indices columns = identity_order(n);
  std::shuffle(columns.begin(), columns.end(), random);
  const Index most = 1 + below(3, random);
  std::vector<Indices> nodes;
  for (const Index column : columns) {
    if (nodes.empty() || count(nodes.back()) > below(most, random)) nodes.emplace_back();
    nodes.back().push_back(column);
  }
  Positions positions;
  const auto join = [&](const Indices& rows, const Indices& others) {
    for (const Index i : rows) {
      for (const Index j : others) positions.emplace_back(i, j);
    }
  };
  for (const Indices& node : nodes) {
    if (node.size() > 1) join(node, node);
  }
  for (Index edges = below(3 * count(nodes), random); edges > 0; --edges) {
    const Indices& rows = nodes[below(count(nodes), random)];
    join(rows, nodes[below(count(nodes), random)]);
  }
  return positions;
}

Positions sorted_lower(const Positions& positions) {
  std::set<std::pair<Index, Index>> lower;
  for (const auto& [i, j] : positions) lower.emplace(std::max(i, j), std::min(i, j));
  return {lower.begin(), lower.end()};
}

Positions grid(Index side, int dimensions) {
  Index n = 1;
  for (int d = 0; d < dimensions; ++d) n *= side;
  Positions positions;
  for (Index j = 0; j < n; ++j) {
    for (Index step = 1; step < n; step *= side) {
      if (j / step % side + 1 < side) positions.emplace_back(j + step, j);
    }
  }
  return positions;
}

/// The oracle: Gaussian elimination on a dense table. Gives the rows below each diagonal entry.
std::vector<Indices> dense_fill(const Positions& positions, std::span<const Index> order) {
  const Index n = count(order);
  const Indices position = inverse_order(order);
  std::vector<std::vector<char>> filled(n, std::vector<char>(n));
  for (const auto& [i, j] : positions) {
    filled[position[i]][position[j]] = filled[position[j]][position[i]] = 1;
  }
  std::vector<Indices> rows(n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j + 1; i < n; ++i) {
      if (filled[j][i] != 0) rows[j].push_back(i);
    }
    for (const Index a : rows[j]) {
      for (const Index b : rows[j]) filled[a][b] = 1;
    }
  }
  return rows;
}

/// The columns of supernode k from `from` on, and its rows.
Indices front(const Structure& s, Index k, Index from) {
  Indices rows(s.first[k + 1] - from);
  std::iota(rows.begin(), rows.end(), from);
  rows.insert(rows.end(), s.rows(k).begin(), s.rows(k).end());
  return rows;
}

bool includes(const Indices& all, std::span<const Index> some) {
  return std::includes(all.begin(), all.end(), some.begin(), some.end());
}

void expect_invariants(const Structure& s, Index n, Index widest) {
  ASSERT_EQ(s.n(), n);
  Indices sorted = s.order;
  std::sort(sorted.begin(), sorted.end());
  ASSERT_EQ(sorted, identity_order(n));
  ASSERT_EQ(s.position, inverse_order(s.order));
  ASSERT_EQ(s.row_starts.back(), count(s.row_indices));
  Indices waiting;  // In a postorder, a supernode's children are the last that wait for a parent.
  for (Index k = 0; k < s.supernodes(); ++k) {
    ASSERT_TRUE(s.width(k) >= 1 && s.width(k) <= widest);
    const Indices own = front(s, k, s.first[k]);
    ASSERT_EQ(std::adjacent_find(own.begin(), own.end(), std::greater_equal()), own.end());
    for (; !waiting.empty() && s.parent[waiting.back()] == k; waiting.pop_back()) {
      ASSERT_TRUE(includes(own, s.rows(waiting.back())));
    }
    if (s.parent[k] >= 0) waiting.push_back(k);
    ASSERT_TRUE(s.parent[k] >= 0 || (s.height(k) == 0 && waiting.empty()));
  }
  ASSERT_TRUE(waiting.empty());
}

void expect_fill(const Structure& s, const Positions& positions, bool exact) {
  const std::vector<Indices> fill = dense_fill(positions, s.order);
  for (Index j = 0; j < s.n(); ++j) {
    const Indices held = front(s, s.supernode_of[j], j + 1);
    ASSERT_TRUE(exact ? held == fill[j] : includes(held, fill[j])) << "column " << j;
  }
}

Offset symmetric_nnz(Index n, const Positions& positions) {
  Offset nnz = n;
  for (const auto& [i, j] : sorted_lower(positions)) nnz += i == j ? 0 : 2;
  return nnz;
}

TEST(Analysis, FindsThePapersSupernodes) {
  const Pattern pattern = paper_example();  // Whole on every rank, so that the ranks overlap.
  const Structure s = analyze(pattern, {.ordering = Ordering::natural, .relax = false}).structure;
  EXPECT_EQ(s.order, identity_order(29));
  EXPECT_EQ(s.first, (Indices{0, 2, 4, 8, 10, 16, 18, 20, 23, 25, 29}));
  EXPECT_EQ(s.parent, (Indices{1, 4, 3, 4, 8, 7, 7, 8, 9, -1}));
}

TEST(Analysis, AgreesWithDenseElimination) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 180; ++trial) {
    SCOPED_TRACE(trial);
    const Index n = 1 + below(trial % 5 == 0 ? 6 : 140, random);
    Positions positions = random_positions(n, random);
    if (below(2, random) == 0) positions = sorted_lower(positions);
    const StructureOptions options{.ordering = computed_orderings[trial % 6],
                                   .block_size = 1 + below(24, random),
                                   .threads = 1 + below(2, random),
                                   .relax = below(2, random) == 0};
    const AnalyzedStructure result = analyze(share_of(n, positions), options);
    EXPECT_EQ(result.nnz, symmetric_nnz(n, positions));
    EXPECT_NE(result.ordering, Ordering::automatic);
    expect_invariants(result.structure, n, options.block_size);
    expect_fill(result.structure, positions, !options.relax);
  }
}

TEST(Analysis, TakesTheUnionOfPatterns) {
  std::mt19937 random(2);
  const Index n = 60;
  Positions positions = random_positions(n, random);
  const Positions more = sorted_lower(random_positions(n, random));
  const Pattern a = share_of(n, positions);
  const Pattern b = share_of(n, more);
  const std::array<PatternView, 3> patterns{a, b, a};
  const AnalyzedStructure result = analyze_structure(patterns, {.relax = false}, world());
  positions.insert(positions.end(), more.begin(), more.end());
  EXPECT_EQ(result.nnz, symmetric_nnz(n, positions));
  expect_fill(result.structure, positions, true);
}

TEST(Analysis, KeepsAGivenOrderUpToAPostorder) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 20; ++trial) {
    const Index n = 1 + below(80, random);
    const Positions positions = random_positions(n, random);
    Indices given = identity_order(n);
    std::shuffle(given.begin(), given.end(), random);
    StructureOptions options{.ordering = Ordering::given, .relax = false};
    if (world().root()) options.permutation = given;
    const Structure s = analyze(share_of(n, positions), options).structure;
    expect_fill(s, positions, true);
    const std::vector<Indices> fill = dense_fill(positions, given);
    for (Index j = 0; j < n; ++j) {
      Indices rows;
      for (const Index i : fill[j]) rows.push_back(s.position[given[i]]);
      const Index column = s.position[given[j]];
      ASSERT_EQ(rows, front(s, s.supernode_of[column], column + 1));
    }
  }
}

TEST(Analysis, RejectsBadOptions) {
  const Pattern pattern = share_of(3, {});
  const auto rejects = [&](const Indices& order, const std::string& words) {
    return fails_with(ErrorKind::input, words, [&] {
      analyze(pattern, {.ordering = Ordering::given, .permutation = order});
    });
  };
  EXPECT_TRUE(rejects({0, 1}, "lists 2 rows, but the matrix has 3"));
  EXPECT_TRUE(rejects({0, 3, 1}, "row 4, but"));
  EXPECT_TRUE(rejects({0, -1, 1}, "row 0, but"));
  EXPECT_TRUE(rejects({1, 0, 1}, "row 2 twice"));
  EXPECT_TRUE(
      fails_with(ErrorKind::input, "block size", [&] { analyze(pattern, {.block_size = 0}); }));
}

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

TEST(Analysis, HandlesATreeAMillionDeep) {
  const Index n = 1'000'000;
  const Structure s = analyze(share_of(n, grid(n, 1)), {}).structure;
  expect_invariants(s, n, 256);
  EXPECT_LT(s.supernodes(), n / 2);
  EXPECT_LT(s.factor_nnz(), 6 * n);
}

TEST(Analysis, SplitsWideSupernodesEvenly) {
  Positions dense;
  for (Index j = 0; j < 130 * 130; ++j) dense.emplace_back(j % 130, j / 130);
  const Structure s = analyze(share_of(130, dense), {.block_size = 64}).structure;
  EXPECT_EQ(s.first, (Indices{0, 48, 96, 130}));
  EXPECT_EQ(s.parent, (Indices{1, 2, -1}));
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

TEST(Analysis, MakesTheRowsOfDescendantsConsecutive) {
  // Two cliques of 100 hang from a third, one by its even columns and one by every third.
  Positions positions;
  for (Index j = 0; j < 300; ++j) {
    for (Index i = j; i < j / 100 * 100 + 100; ++i) positions.emplace_back(i, j);
    for (Index i = 200; j < 200 && i < 300; i += 2 + j / 100) positions.emplace_back(i, j);
  }
  const Structure s = analyze(share_of(300, positions), {.ordering = Ordering::amd}).structure;
  ASSERT_GT(s.supernodes(), 1);
  for (Index k = 0; k + 1 < s.supernodes(); ++k) {
    EXPECT_EQ(s.rows(k).back() - s.rows(k).front() + 1, s.height(k));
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

std::vector<Delay> random_delays(const Structure& s, std::mt19937& random) {
  std::vector<Delay> delays;
  const Index rarity = 1 + below(6, random);
  for (Index j = 0; j < s.n(); ++j) {
    Index k = s.parent[s.supernode_of[j]];
    if (k < 0 || below(rarity, random) != 0) continue;
    while (s.parent[k] >= 0 && below(2, random) == 0) k = s.parent[k];
    delays.push_back({j, k});
  }
  return delays;
}

/// The user's columns of each supernode that is left.
std::vector<Indices> delayed_columns(const Structure& s, std::span<const Delay> delays) {
  std::vector<Indices> columns(s.supernodes());
  for (Index j = 0; j < s.n(); ++j) columns[s.supernode_of[j]].push_back(s.order[j]);
  for (const Delay& delay : delays) {
    std::erase(columns[s.supernode_of[delay.column]], s.order[delay.column]);
    columns[delay.supernode].push_back(s.order[delay.column]);
  }
  std::erase(columns, Indices{});
  return columns;
}

TEST(Delay, MovesColumnsAndStillHoldsTheFill) {
  std::mt19937 random(4);
  for (int trial = 0; trial < 60; ++trial) {
    SCOPED_TRACE(trial);
    const Index n = 1 + below(90, random);
    const Positions positions = random_positions(n, random);
    Structure s =
        analyze(share_of(n, positions), {.block_size = 5, .relax = trial % 2 == 0}).structure;
    for (int round = 0; round < 3; ++round) {
      const std::vector<Delay> delays = random_delays(s, random);
      const std::vector<Indices> expected = delayed_columns(s, delays);
      s = delay_columns(s, delays);
      expect_invariants(s, n, n);
      expect_fill(s, positions, false);
      EXPECT_EQ(delayed_columns(s, {}), expected);
    }
  }
}

TEST(Delay, AddsRowsOnlyOnThePathToAnAncestor) {
  const Pattern pattern = paper_example();
  const Structure s = analyze(pattern, {.ordering = Ordering::natural, .relax = false}).structure;
  const Structure delayed = delay_columns(s, std::array{Delay{0, 1}, Delay{0, 8}});
  for (Index k = 0; k < s.supernodes(); ++k) {
    EXPECT_EQ(delayed.height(k) - s.height(k), k == 0 || k == 1 || k == 4 ? 1 : 0);
  }
  EXPECT_TRUE(fails_with(ErrorKind::input, "no ancestor", [&] {
    delay_columns(s, std::array{Delay{0, 3}});
  }));
}

}  // namespace
}  // namespace starinv::test
