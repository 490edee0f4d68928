#include <cstdlib>

#include "devices/offload.hpp"
#include "runtime/devices/choice.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

const DeviceInfo processor{"processor", true, true};
const DeviceInfo card{"card", false, true, 3000};
const DeviceInfo single{"single", false, false};

using Chosen = std::vector<unsigned>;

Chosen chosen(Devices wanted, std::span<const DeviceInfo> found, int rank, int ranks) {
  Chosen devices;
  for (const DeviceShare& share : choose_devices(wanted, found, rank, ranks))
    devices.push_back(share.device);
  return devices;
}

TEST(DeviceChoice, AutomaticTakesOnlyRealAcceleratorsWithDoubles) {
  const std::vector found{processor, single, card};
  EXPECT_EQ(chosen(Devices::automatic, found, 0, 1), Chosen{2});
  EXPECT_EQ(chosen(Devices::opencl, found, 0, 1), (Chosen{0, 2}));
  EXPECT_EQ(chosen(Devices::cpu, found, 0, 1), Chosen{});
  EXPECT_EQ(chosen(Devices::automatic, std::vector{processor, single}, 0, 1), Chosen{});
}

TEST(DeviceChoice, RanksDivideOrShareTheDevices) {
  const std::vector found(3, card);
  EXPECT_EQ(chosen(Devices::opencl, found, 0, 2), (Chosen{0, 2}));
  EXPECT_EQ(chosen(Devices::opencl, found, 1, 2), Chosen{1});
  EXPECT_EQ(chosen(Devices::opencl, found, 4, 6), Chosen{1});
}

TEST(DeviceChoice, RanksThatShareADeviceDivideItsMemory) {
  const std::vector found(2, card);
  const std::vector<std::size_t> expected{800, 1200, 800, 1200, 800};
  for (int rank = 0; rank < 5; ++rank)
    EXPECT_EQ(choose_devices(Devices::opencl, found, rank, 5).at(0).bytes, expected[rank]);
  EXPECT_EQ(choose_devices(Devices::opencl, found, 0, 1).at(1).bytes, 2400U);
}

TEST(DeviceChoice, NamesWhatIsMissing) {
  EXPECT_TRUE(fails_with(ErrorKind::input, "no OpenCL device",
                         [] { choose_devices(Devices::opencl, {}, 0, 1); }));
  EXPECT_TRUE(fails_with(ErrorKind::input, "'single' lacks double precision",
                         [] { choose_devices(Devices::opencl, std::vector{single}, 0, 1); }));
}

TEST_F(Offload, TheDefaultPolicyUsesBothKindsOfWorker) {
  expect_both_kinds_agree_with_oracle<double>(two_branches(real_symmetric), 1);
  options_.timeline = true;
  expect_both_kinds_agree_with_oracle<Complex>(two_branches(complex_symmetric), 1);
}

TEST_F(Offload, DmdasDoesToo) {
  options_.scheduler = "dmdas";
  expect_both_kinds_agree_with_oracle<double>(two_branches(real_symmetric), 1);
}

// The models soon learn to shun PoCL, but this policy gives a device nine in ten of the tasks that
// it can run, however slow it is.
TEST_F(Offload, EveryKindOfMatrix) {
  options_.scheduler = "random";
  expect_both_kinds_agree_with_oracle<double>(two_branches(real_symmetric));
  expect_both_kinds_agree_with_oracle<Complex>(two_branches(complex_hermitian));
  expect_both_kinds_agree_with_oracle<double>(two_branches(real_general));
  expect_both_kinds_agree_with_oracle<Complex>(two_branches(complex_general));
}

TEST_F(Offload, DeviceMemoryFarBelowTheFactor) {
  setenv("STARPU_LIMIT_OPENCL_MEM", "1", 1);  // In MiB. The factor takes over 2.
  options_.scheduler = "modular-random";      // Another one, so that StarPU restarts.
  expect_both_kinds_agree_with_oracle<Complex>(two_branches(complex_symmetric));
  unsetenv("STARPU_LIMIT_OPENCL_MEM");
}

TEST_F(Offload, SmallBlocksStayOnTheCpu) {
  options_.scheduler = "eager";
  options_.block_size = 8;
  const DenseMatrix a = dominant_matrix(90, grid_shape(9), real_symmetric, random_);
  EXPECT_EQ(expect_matches_dense(a, false, options_).tasks_by_device.at("opencl"), 0);
}

TEST_F(Offload, OurPolicyIsRefused) {
  options_.scheduler = "locality";
  const Matrix<double> a =
      share_of<double>(dominant_matrix(9, grid_shape(3), real_symmetric, random_), world());
  EXPECT_TRUE(fails_with(ErrorKind::input, "for CPU workers alone",
                         [&] { return Analysis(a.pattern, options_); }));
}

}  // namespace
}  // namespace starinv::test
