#include "base/parallel.hpp"

#include <atomic>
#include <cfenv>
#include <limits>
#include <numeric>
#include <thread>

#include "base/scalar.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

TEST(Parallel, CollectsThePiecesInTheirOrder) {
  const auto numbers = [](Offset begin, Offset end) {
    std::vector<Offset> all(end - begin);
    std::iota(all.begin(), all.end(), begin);
    return all;
  };
  for (const int threads : {1, 3}) {
    for (const Offset size : {0, 1, 7, 70, 1000})
      EXPECT_EQ(parallel_collect(threads, size, 7, numbers), numbers(0, size));
  }
}

TEST(Helpers, RunEachTurnOnceInNestedLoopsAndAfterAFailure) {
  for (int round = 0; round < 200; ++round) {
    std::array<std::atomic<int>, 12> runs{};
    const auto outer = [&](int i) {
      on_threads(3, [&](int j) { ++runs[3 * i + j]; });
      if (i == round % 4) throw std::runtime_error("one turn");
    };
    EXPECT_THROW(on_threads(4, outer), std::runtime_error);
    for (const std::atomic<int>& times : runs) ASSERT_EQ(times, 1);
  }
}

TEST(Helpers, TakeOnTheRoundingOfEachCaller) {
  for (const int mode : {FE_UPWARD, FE_TONEAREST}) {
    std::fesetround(mode);
    std::atomic<int> seen = -1;
    on_threads(2, [&](int turn) {
      if (turn == 1) seen = std::fegetround();
      while (seen == -1) std::this_thread::yield();  // So the caller cannot take that turn.
    });
    EXPECT_EQ(seen, mode);
  }
}

TEST(Scalars, OneInfinityOrNanIsFoundInAnyPart) {
  using Limits = std::numeric_limits<double>;
  const std::vector<Complex> finite(19, {Limits::lowest(), Limits::denorm_min()});
  EXPECT_TRUE(all_finite<Complex>(finite));
  for (const double bad : {Limits::infinity(), -Limits::infinity(), Limits::quiet_NaN()}) {
    for (std::size_t at = 0; at < 2 * finite.size(); ++at) {
      std::vector<Complex> values = finite;
      values[at / 2] = at % 2 == 0 ? Complex(bad, 0) : Complex(0, bad);
      EXPECT_FALSE(all_finite<Complex>(values));
    }
  }
}

}  // namespace
}  // namespace starinv::test
