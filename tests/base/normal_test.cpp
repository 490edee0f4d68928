#include "base/normal.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>
#include <vector>

namespace starinv::test {
namespace {

// The bounds lie in the layers, at their edges and in the tail.
TEST(Ziggurat, HasTheNormalDistribution) {
  constexpr int draws = 4'000'000;
  std::vector<double> x(draws);
  for (int key = 0; key < draws; ++key) x[key] = Ziggurat::only()(key);
  for (const double bound : {-4.2, -3.7, -3.0, -1.0, -0.1, 0.0, 0.2, 0.7, 2.0, 3.5, 3.8, 4.2}) {
    const double share = std::erfc(-bound / std::numbers::sqrt2) / 2;
    const auto below = std::ranges::count_if(x, [&](double value) { return value < bound; });
    EXPECT_NEAR(below, draws * share, 4 * std::sqrt(draws * share * (1 - share))) << bound;
  }
  double lagged = 0;
  for (int key = 1; key < draws; ++key) lagged += x[key] * x[key - 1];
  EXPECT_NEAR(lagged, 0, 4 * std::sqrt(draws));
}

}  // namespace
}  // namespace starinv::test
