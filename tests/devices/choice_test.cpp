#include "runtime/devices/choice.hpp"

#include "solver/analyze.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

const DeviceInfo processor{"processor", true, true};
const DeviceInfo card{"card", false, true, 3000};
const DeviceInfo single{"single", false, false};

class Listed final : public Backend {
 public:
  Listed(const Backend& like, std::vector<DeviceInfo> found)
      : Backend(like.facts), found_(std::move(found)) {}
  std::string obstacle() const override { return {}; }
  std::vector<DeviceInfo> list() const override { return found_; }

 private:
  std::vector<DeviceInfo> found_;
};

std::vector<DeviceShare> shares(Devices wanted, std::vector<DeviceInfo> found, int rank,
                                int ranks) {
  const Listed listed(opencl_backend(), std::move(found));
  return choose_devices(wanted, std::array<const Backend*, 1>{&listed}, rank, ranks).shares;
}

using Chosen = std::vector<unsigned>;

Chosen chosen(Devices wanted, std::vector<DeviceInfo> found, int rank, int ranks) {
  Chosen devices;
  for (const DeviceShare& share : shares(wanted, std::move(found), rank, ranks))
    devices.push_back(share.device);
  return devices;
}

TEST(DeviceChoice, AutomaticTakesOnlyRealAcceleratorsWithDoubles) {
  const std::vector found{processor, single, card};
  EXPECT_EQ(chosen(Devices::automatic, found, 0, 1), Chosen{2});
  EXPECT_EQ(chosen(Devices::opencl, found, 0, 1), (Chosen{0, 2}));
  EXPECT_EQ(chosen(Devices::cpu, found, 0, 1), Chosen{});
  EXPECT_EQ(chosen(Devices::automatic, {processor, single}, 0, 1), Chosen{});
}

TEST(DeviceChoice, AutomaticPrefersCuda) {
  EXPECT_EQ(backends()[0]->facts.kind, Devices::cuda);
  const Listed cuda(cuda_backend(), {card});
  const Listed no_cuda(cuda_backend(), {});
  const Listed opencl(opencl_backend(), {card});
  using Both = std::array<const Backend*, 2>;
  EXPECT_EQ(choose_devices(Devices::automatic, Both{&cuda, &opencl}, 0, 1).backend, &cuda);
  EXPECT_EQ(choose_devices(Devices::automatic, Both{&no_cuda, &opencl}, 0, 1).backend, &opencl);
  EXPECT_EQ(choose_devices(Devices::opencl, Both{&cuda, &opencl}, 0, 1).backend, &opencl);
  EXPECT_TRUE(fails_with(ErrorKind::input, "no CUDA device", [&] {
    choose_devices(Devices::cuda, Both{&no_cuda, &opencl}, 0, 1);
  }));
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
    EXPECT_EQ(shares(Devices::opencl, found, rank, 5).at(0).bytes, expected[rank]);
  EXPECT_EQ(shares(Devices::opencl, found, 0, 1).at(1).bytes, 2400U);
}

TEST(DeviceChoice, NamesWhatIsMissing) {
  EXPECT_TRUE(
      fails_with(ErrorKind::input, "no OpenCL device", [] { shares(Devices::opencl, {}, 0, 1); }));
  EXPECT_TRUE(fails_with(ErrorKind::input, "'single' lacks double precision",
                         [] { shares(Devices::opencl, {single}, 0, 1); }));
}

TEST(DeviceChoice, BlocksAreWideAsFarAsTheDeviceHasRoom) {
  EXPECT_EQ(default_block_size(1, 16, 0), 256);
  EXPECT_EQ(default_block_size(1, 16, std::size_t{16} << 30), 1024);
  EXPECT_EQ(default_block_size(1, 16, std::size_t{1} << 30), 512);
  EXPECT_EQ(default_block_size(1, 16, 1000), 128);
}

}  // namespace
}  // namespace starinv::test
