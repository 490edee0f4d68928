#include "analysis/delay.hpp"

#include "patterns.hpp"
#include "support/paper_example.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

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

TEST(Delay, JoinsTheBlocksOfOneSeparatorUpToAWidth) {
  constexpr Index n = 20;
  Positions dense;
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) dense.emplace_back(i, j);
  }
  const Structure s = analyze(share_of(n, dense), {.block_size = 5}).structure;
  ASSERT_EQ(s.supernodes(), 4);
  EXPECT_EQ(delay_columns(s, joining_delays(s, n)).first, (Indices{0, n}));
  EXPECT_EQ(delay_columns(s, joining_delays(s, 12)).first, (Indices{0, 10, n}));

  Positions path;
  for (Index j = 1; j < n; ++j) path.emplace_back(j, j - 1);
  const Structure thin =
      analyze(share_of(n, path), {.ordering = Ordering::natural, .relax = false}).structure;
  EXPECT_TRUE(joining_delays(thin, n).empty());
}

}  // namespace
}  // namespace starinv::test
