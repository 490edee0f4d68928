// What only the stand-in can show. The tests of tests/devices run on it too.
#include "cuda/stand_in.hpp"
#include "devices/offload.hpp"

namespace starinv::test {
namespace {

using Cuda = Offload;

TEST_F(Cuda, RanksDivideOrShareTheGpus) {
  options_.devices = Devices::automatic;
  const RunStatistics run = expect_matches_dense(two_branches(real_symmetric), false, options_);
  const auto is_busy_gpu = [](const WorkerTimes& worker) {
    return worker.device == Devices::cuda && worker.busy_seconds > 0;
  };
  EXPECT_EQ(std::ranges::count_if(run.workers, is_busy_gpu),
            world().root() ? std::max(2, world().size()) : 0);
}

TEST_F(Cuda, TransfersTakePinnedMemoryWhichIsReleasedInTheEnd) {
  stand_in().pinned_copies = 0;
  expect_agrees_with_oracle<Complex>(two_branches(complex_general));
  EXPECT_GT(stand_in().pinned_copies, 0);
  stop_using_devices();
  EXPECT_EQ(stand_in().pinned_ranges, 0);
}

// The process can use no device after this.
TEST_F(Cuda, ALostGpuEndsTheRun) {
  if (world().rank() == world().size() - 1) stand_in().launches_left = 2;
  expect_error_and_then_only_cpus("has failed");
}

}  // namespace
}  // namespace starinv::test
