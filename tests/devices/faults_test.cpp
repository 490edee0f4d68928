// What a discrete device may do to a run.
#include <starpu.h>
#include <unistd.h>

#include <cstdlib>

#include "base/clock.hpp"
#include "devices/faulty_driver.hpp"
#include "devices/offload.hpp"
#include "runtime/starpu/lifetime.hpp"

namespace starinv::test {
namespace {

class Faults : public Offload {
 protected:
  void SetUp() override {
    Offload::SetUp();
    options_.scheduler = "random";  // It gives a device most of the tasks that it can run.
  }
  void TearDown() override { std::construct_at(&driver()); }

  /// StarPU then holds none of the buffers of earlier runs.
  void stop_using_devices() {
    Options plain = options_;
    plain.devices = Devices::cpu;
    plain.scheduler = "";
    expect_matches_dense(small_, false, plain);
  }

  RuntimeSettings settings() const { return {.devices = Devices::opencl}; }

  static int device_worker(const Runtime& runtime) {
    const auto& devices = runtime.workers().devices;
    return static_cast<int>(std::ranges::find_if(devices, [](auto& d) { return d != nullptr; }) -
                            devices.begin());
  }

  DenseMatrix small_ = dominant_matrix(9, grid_shape(3), real_symmetric, random_);
  DenseMatrix large_ = two_branches(real_symmetric);
};

TEST_F(Faults, WithoutMemoryForBlocksTheCpuTakesOver) {
  for (const long granted : {0, 12}) {
    stop_using_devices();
    driver().buffers.left = granted;
    expect_both_kinds_agree_with_oracle<double>(large_);
    EXPECT_GT(world().sum(Offset{driver().buffers.spoilt.exchange(0)}), 0);
  }
}

TEST_F(Faults, WithoutMemoryForTemporariesOrKernelsItDoesToo) {
  stop_using_devices();
  driver().no_temporaries = true;
  driver().kernel_room.left = 0;
  expect_both_kinds_agree_with_oracle<double>(large_);
  EXPECT_EQ(driver().kernel_room.spoilt, 0);
  driver().no_temporaries = false;
  expect_both_kinds_agree_with_oracle<double>(large_);
  EXPECT_GT(world().sum(Offset{driver().kernel_room.spoilt}), 0);
}

TEST_F(Faults, BlocksAboveTheLargestAllocationStayOnTheCpu) {
  driver().largest_buffer = 10'000;
  EXPECT_EQ(expect_matches_dense(large_, false, options_).tasks_by_device.at("opencl"), 0);
}

TEST_F(Faults, ABusyDeviceIsAnError) {
  stop_using_devices();
  if (world().root()) driver().contexts.left = 0;
  EXPECT_TRUE(fails_with(ErrorKind::system, "another process may hold it",
                         [&] { expect_matches_dense(small_, false, options_); }));
}

TEST_F(Faults, RanksDivideTheMemoryOfTheirDevice) {
  const Runtime runtime(settings(), world());
  const auto bytes = starpu_memory_get_total(starpu_worker_get_memory_node(device_worker(runtime)));
  const std::vector<DeviceInfo> found = list_opencl_devices(Listing::with_cpus);
  if (found.size() > 1) GTEST_SKIP() << "the ranks share no device";
  EXPECT_NEAR(static_cast<double>(bytes) * world().size() / found[0].bytes, 0.8, 0.01);
}

TEST_F(Faults, MovesShareABufferAndTheWaitForThemSleeps) {
  const Runtime runtime(settings(), world());
  Device& device = *runtime.workers().devices[device_worker(runtime)];
  const Device::Entries from{device.temporary(0, 8), {0}, {0}};
  const Device::Entries to{device.temporary(1, 8), {0}, {0}};
  driver().buffers_made = 0;
  for (int i = 0; i < 20; ++i) device.move(Scalars::real, Device::Move::copy, from, to);
  EXPECT_EQ(driver().buffers_made, 1);
  driver().busy_until = now() + 0.1;
  EXPECT_EQ(device.finish(), Device::Outcome::ended);
  EXPECT_LT(driver().polls, 200);  // A busy machine can only lower the count.
}

TEST_F(Faults, LargeProductsGoInPieces) {
  const Runtime runtime(settings(), world());
  const int worker = device_worker(runtime);
  Device& device = *runtime.workers().devices[worker];
  for (const auto [m, n, k] : {std::array{1030, 3, 5}, {3, 1030, 5}, {5, 3, 1030}}) {
    std::array values{std::vector<double>(Offset{m} * k), std::vector<double>(Offset{k} * n),
                      std::vector<double>(Offset{m} * n)};
    std::vector<std::unique_ptr<DeviceCopy>> copies;
    for (std::vector<double>& block : values) {
      for (double& value : block) value = static_cast<double>(random_() % 9);
      copies.push_back(
          allocate_on_device(starpu_worker_get_devid(worker), block.size() * sizeof(double)));
      copies.back()->write(block.data());
    }
    device.multiply(Scalars::real,
                    {m, n, k, copies[0]->buffer(), copies[1]->buffer(), 0, copies[2]->buffer()});
    device.finish();
    auto& [a, b, c] = values;
    copies[2]->read(c.data());
    std::vector<double> expected(c.size());
    for (int at = 0; at < m * n; ++at) {
      for (int l = 0; l < k; ++l) expected[at] -= a[at / n * k + l] * b[l * n + at % n];
    }
    EXPECT_EQ(c, expected);
  }
}

/// Each of these needs a process of its own.
class Alone : public Faults {
 protected:
  /// On all ranks, although the last one's device alone has failed.
  void expect_error_and_then_only_cpus(Fuse& fuse, const char* words) {
    if (world().rank() == world().size() - 1) fuse.left = 2;
    const auto invert = [&] { expect_matches_dense(large_, false, options_); };
    EXPECT_TRUE(fails_with(ErrorKind::system, words, invert));
    EXPECT_TRUE(fails_with(ErrorKind::system, "only without devices", invert));
    options_.devices = Devices::cpu;
    EXPECT_EQ(expect_matches_dense(large_, false, options_).tasks_by_device.at("opencl"), 0);
  }
};

TEST_F(Alone, ALostDeviceEndsTheRun) {
  expect_error_and_then_only_cpus(driver().kernels, "has failed: it could not run a product");
}

TEST_F(Alone, AFailedTransferEndsTheRun) {
  expect_error_and_then_only_cpus(driver().reads, "has failed: it could not return a block");
}

TEST_F(Alone, ACallWithoutDevicesOpensNone) {
  const auto cache = std::filesystem::temp_directory_path() / ("cache-" + std::to_string(getpid()));
  std::filesystem::create_directory(cache);
  setenv("XDG_CACHE_HOME", cache.c_str(), 1);  // As on a first start.
  setenv("STARPU_OPENCL_ON_CPUS", "1", 1);
  driver().listings = 0;
  stop_using_devices();
  EXPECT_EQ(driver().opened, 0);
  if (STARPU_MAJOR_VERSION == 1 && STARPU_MINOR_VERSION == 3) {
    EXPECT_EQ(driver().listings, 0);
  }
  expect_both_kinds_agree_with_oracle<double>(large_);
  EXPECT_GT(driver().opened, 0);
  std::filesystem::remove_all(cache);
}

}  // namespace
}  // namespace starinv::test
