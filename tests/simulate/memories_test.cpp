// The accelerators' memories, against times that can be worked out on paper.
#include "simulate/memories.hpp"

#include "support/world.hpp"

namespace starinv::test {
namespace {

constexpr double margin = 10 * accelerator_latency;

/// Each datum takes a second to move, and an accelerator holds three. The last is a workspace.
class TwoAccelerators : public testing::Test {
 protected:
  TwoAccelerators() {
    for (Index datum = 0; datum < 6; ++datum) memories_.add(100, {{}, 100, datum < 5 ? 0 : -1});
  }

  double run(Index datum, Mode mode, int place, double now) {
    const std::array uses{Use{datum, mode}};
    const double ready = memories_.acquire(uses, place, now);
    memories_.release(uses, place);
    return ready;
  }

  Cluster cluster_{.gpus = 2, .gpu_bandwidth = 100, .gpu_memory = 300};
  Memories memories_{cluster_};
};

TEST_F(TwoAccelerators, ACopyServesUntilItIsOverwritten) {
  EXPECT_NEAR(run(0, Mode::read, 0, 0), 1, margin);
  EXPECT_EQ(run(0, Mode::read, 0, 10), 10);
  EXPECT_NEAR(run(0, Mode::update, 1, 20), 21, margin);
  EXPECT_NEAR(run(0, Mode::read, 0, 30), 32, margin);  // Through the host.
  EXPECT_EQ(run(0, Mode::read, Memories::host, 40), 40);
  EXPECT_EQ(run(1, Mode::write, 0, 50), 50);
}

TEST_F(TwoAccelerators, TheOldestCopyMakesRoom) {
  for (Index datum = 0; datum < 3; ++datum) run(datum, Mode::update, 0, 10 * datum);
  run(0, Mode::read, 0, 30);
  EXPECT_NEAR(run(3, Mode::read, 0, 40), 42, margin);  // After datum 1 has gone back.
  EXPECT_EQ(run(0, Mode::read, 0, 50), 50);
  EXPECT_EQ(run(1, Mode::read, Memories::host, 60), 60);
}

TEST_F(TwoAccelerators, PrefetchesYieldToFetches) {
  const std::array later{Use{0, Mode::read}, Use{1, Mode::read}};
  EXPECT_EQ(memories_.missing_bytes(later, 0), 200);
  memories_.prefetch(later, 0, 0, 0);
  EXPECT_EQ(memories_.missing_bytes(later, 0), 0);
  EXPECT_NEAR(run(2, Mode::read, 0, 0.5), 2, margin);  // Behind the one that is under way.
  EXPECT_EQ(memories_.acquire(later, 0, 10), 10);
}

TEST_F(TwoAccelerators, OnlyResultsGoBack) {
  run(0, Mode::update, 0, 0);
  run(1, Mode::read, 0, 0);
  run(5, Mode::write, 0, 0);
  memories_.forget(5, 10);
  EXPECT_NEAR(memories_.flush(10), 11, margin);
}

}  // namespace
}  // namespace starinv::test
