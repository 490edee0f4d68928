// What a discrete device may do to a run.
#include <starpu.h>
#include <unistd.h>

#include <cstdlib>

#include "base/clock.hpp"
#include "devices/offload.hpp"
#include "opencl/faulty_driver.hpp"
#include "runtime/starpu/blocks.hpp"
#include "runtime/starpu/device_use.hpp"
#include "runtime/starpu/lifetime.hpp"

namespace starinv::test {
namespace {

class Faults : public Offload {
 protected:
  std::vector<const Backend*> candidates() const override { return {&opencl_backend()}; }
  void TearDown() override { std::construct_at(&driver()); }

  RuntimeSettings settings() const { return {.devices = Devices::opencl}; }

  static int device_worker(const Runtime& runtime) {
    const std::vector<Devices>& kinds = runtime.workers().kinds;
    return static_cast<int>(std::ranges::find(kinds, Devices::opencl) - kinds.begin());
  }

  DenseMatrix small_ = dominant_matrix(9, grid_shape(3), real_symmetric, random_);
  DenseMatrix large_ = two_branches(real_symmetric);
};

TEST_F(Faults, WithoutMemoryForBlocksTheCpuTakesOver) {
  for (const long granted : {0, 8}) {
    stop_using_devices();
    driver().buffers.left = granted;
    expect_agrees_with_oracle<double>(large_);
    EXPECT_GT(world().sum(Offset{driver().buffers.spoilt.exchange(0)}), 0);
  }
}

TEST_F(Faults, WithoutMemoryForTemporariesOrKernelsItDoesToo) {
  stop_using_devices();
  driver().no_temporaries = true;
  driver().kernel_room.left = 0;
  expect_agrees_with_oracle<double>(large_);
  EXPECT_EQ(driver().kernel_room.spoilt, 0);
  driver().no_temporaries = false;
  expect_agrees_with_oracle<double>(large_);
  EXPECT_GT(world().sum(Offset{driver().kernel_room.spoilt}), 0);
}

TEST_F(Faults, BlocksAboveTheLargestAllocationStayOnTheCpu) {
  stop_using_devices();
  driver().largest_buffer = 10'000;
  EXPECT_EQ(offloaded(expect_matches_dense(large_, false, options_)), 0);
  stop_using_devices();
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
  const std::vector<DeviceInfo> found = backend_->list();
  if (found.size() > 1) GTEST_SKIP() << "the ranks share no device";
  EXPECT_NEAR(static_cast<double>(bytes) * world().size() / found[0].bytes, 0.8, 0.01);
}

TEST_F(Faults, ALongWaitSleeps) {
  const Runtime runtime(settings(), world());
  Device& device = *runtime.workers().devices->of(device_worker(runtime));
  device.begin_task(Scalars::real);
  device.clear(device.temporary(0, 1, 1));
  const Stopwatch waiting;
  driver().busy_until = now() + 0.1;
  device.wait();
  EXPECT_GE(waiting.seconds(), 0.1);
  EXPECT_LT(driver().polls, 2000);  // A busy machine can only lower the count.
}

TEST_F(Faults, LargeProductsGoInPieces) {
  const Runtime runtime(settings(), world());
  const int worker = device_worker(runtime);
  Device& device = *runtime.workers().devices->of(worker);
  device.begin_task(Scalars::real);
  for (const auto [m, n, k] : {std::array{1030, 3, 5}, {3, 1030, 5}, {5, 3, 1030}}) {
    std::array values{std::vector<double>(Offset{k} * m), std::vector<double>(Offset{k} * n),
                      std::vector<double>(Offset{m} * n)};
    std::vector<std::shared_ptr<void>> buffers;
    for (std::vector<double>& block : values) {
      for (double& value : block) value = static_cast<double>(random_() % 9);
      const std::size_t bytes = block.size() * sizeof(double);
      buffers.push_back(allocate_on_device(starpu_worker_get_memory_node(worker), bytes));
      device.write(buffers.back().get(), block.data(), bytes);
    }
    device.multiply(-1, View::whole(buffers[0].get(), k, m).under(Op::transpose),
                    View::whole(buffers[1].get(), k, n), 0, View::whole(buffers[2].get(), m, n));
    auto& [a, b, c] = values;
    device.read(buffers[2].get(), c.data(), c.size() * sizeof(double));
    std::vector<double> expected(c.size());
    for (int at = 0; at < m * n; ++at) {
      for (int l = 0; l < k; ++l) expected[at] -= a[l * m + at / n] * b[l * n + at % n];
    }
    EXPECT_EQ(c, expected);
  }
}

/// Each of these needs a process of its own.
class Alone : public Faults {
 protected:
  void expect_survival(Fuse& fuse, long granted) {
    if (!has_own_starpu) GTEST_SKIP() << "only our own StarPU survives this";
    if (world().rank() == world().size() - 1) fuse.left = granted;
    expect_error_and_then_only_cpus("a device has failed: it could not");
  }
};

TEST_F(Alone, ALostDeviceEndsTheRun) { expect_survival(driver().kernels, 40); }

TEST_F(Alone, AFailedTransferEndsTheRun) { expect_survival(driver().block_reads, 2); }

TEST_F(Alone, ACallWithoutDevicesOpensNone) {
  const auto cache = std::filesystem::temp_directory_path() / ("cache-" + std::to_string(getpid()));
  std::filesystem::create_directory(cache);
  setenv("XDG_CACHE_HOME", cache.c_str(), 1);  // As on a first start.
  driver().listings = 0;
  stop_using_devices();
  EXPECT_EQ(driver().opened, 0);
  EXPECT_EQ(driver().listings > 0, !has_own_starpu);
  expect_agrees_with_oracle<double>(large_);
  EXPECT_GT(driver().opened, 0);
  std::filesystem::remove_all(cache);
}

}  // namespace
}  // namespace starinv::test
