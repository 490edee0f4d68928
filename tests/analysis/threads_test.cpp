// On patterns large enough to be cut up for threads. One thread's results are held against the
// dense oracle elsewhere.
#include "patterns.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

void expect_the_same_on_any_threads(Index n, const Positions& positions, Ordering ordering) {
  const Pattern pattern = share_of(n, positions);
  const Structure alone = analyze(pattern, {.ordering = ordering}).structure;
  for (const int threads : {2, 5}) {
    const Structure shared = analyze(pattern, {.ordering = ordering, .team = threads}).structure;
    EXPECT_TRUE(shared.order == alone.order) << threads;
    EXPECT_TRUE(shared.first == alone.first) << threads;
    EXPECT_TRUE(shared.parent == alone.parent) << threads;
    EXPECT_TRUE(shared.row_indices == alone.row_indices) << threads;
  }
}

TEST(Threads, LatticesGetTheSameSupernodes) {
  expect_the_same_on_any_threads(30 * 30 * 30, grid(30, 3), Ordering::levels);
  expect_the_same_on_any_threads(140 * 140, grid(140, 2), Ordering::amd);
}

TEST(Threads, ForestsOfBandsAndOfEqualColumnsGetTheSameSupernodes) {
  constexpr Index n = 40'000;
  std::mt19937 random(3);
  Positions positions;
  // Columns 2v and 2v + 1 are equal. The later components are tiny.
  for (Index v = 1, first = 0; v < n / 2; ++v) {
    if (below(v < n / 3 ? 3000 : 20, random) == 0) first = v;
    positions.emplace_back(2 * v + 1, 2 * v);
    for (int ties = 0; ties < 2 && v > first; ++ties) {
      const Index u = v - 1 - below(std::min(v - first, 9), random);
      for (Index at = 0; at < 4; ++at) positions.emplace_back(2 * v + at / 2, 2 * u + at % 2);
    }
  }
  for (const Ordering ordering : {Ordering::natural, Ordering::amd, Ordering::levels})
    expect_the_same_on_any_threads(n, positions, ordering);
}

}  // namespace
}  // namespace starinv::test
