// The structure of the factor, whatever the ordering.
#include "analysis/analyze.hpp"

#include <algorithm>
#include <set>

#include "analysis/graph.hpp"
#include "patterns.hpp"
#include "support/paper_example.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

Positions sorted_lower(const Positions& positions) {
  std::set<std::pair<Index, Index>> lower;
  for (const auto& [i, j] : positions) lower.emplace(std::max(i, j), std::min(i, j));
  return {lower.begin(), lower.end()};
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
  const AnalyzedStructure result = analyze(patterns, {.relax = false});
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

}  // namespace
}  // namespace starinv::test
