// OpenCL workers beside a CPU worker. PoCL stands in for an accelerator.
#include <cstdlib>

#include "runtime/devices/choice.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

const DeviceInfo processor{"processor", true, true};
const DeviceInfo card{"card", false, true};
const DeviceInfo single{"single", false, false};

using Chosen = std::vector<unsigned>;

TEST(DeviceChoice, AutomaticTakesOnlyRealAcceleratorsWithDoubles) {
  const std::vector found{processor, single, card};
  EXPECT_EQ(choose_devices(Devices::automatic, found, 0, 1), Chosen{2});
  EXPECT_EQ(choose_devices(Devices::opencl, found, 0, 1), (Chosen{0, 2}));
  EXPECT_EQ(choose_devices(Devices::cpu, found, 0, 1), Chosen{});
  EXPECT_EQ(choose_devices(Devices::automatic, std::vector{processor, single}, 0, 1), Chosen{});
}

TEST(DeviceChoice, RanksDivideOrShareTheDevices) {
  const std::vector found(3, card);
  EXPECT_EQ(choose_devices(Devices::opencl, found, 0, 2), (Chosen{0, 2}));
  EXPECT_EQ(choose_devices(Devices::opencl, found, 1, 2), Chosen{1});
  EXPECT_EQ(choose_devices(Devices::opencl, found, 4, 6), Chosen{1});
}

TEST(DeviceChoice, NamesWhatIsMissing) {
  EXPECT_TRUE(fails_with(ErrorKind::input, "no OpenCL device",
                         [] { choose_devices(Devices::opencl, {}, 0, 1); }));
  EXPECT_TRUE(fails_with(ErrorKind::input, "'single' lacks double precision",
                         [] { choose_devices(Devices::opencl, std::vector{single}, 0, 1); }));
}

class Offload : public testing::Test {
 protected:
  void SetUp() override {
    if (!opencl_obstacle().empty() || list_opencl_devices(Listing::with_cpus).empty())
      GTEST_SKIP() << "there is no OpenCL device";
    options_.devices = Devices::opencl;
    options_.ordering = Ordering::natural;
    options_.block_size = 80;
    options_.subtrees = false;
  }

  /// Two branches that each touch two in three rows of the separator, so that blocks are gathered
  /// and scattered with gaps.
  DenseMatrix two_branches(Field field) {
    const Shape shape = [](Index i, Index j) {
      return j >= 320 || (i >= 320 ? i % 3 != j / 160 : i / 160 == j / 160);
    };
    return dominant_matrix(640, shape, field, random_);
  }

  template <class T>
  void expect_both_kinds_agree_with_oracle(const DenseMatrix& a, Offset least_offloaded = 4) {
    const Matrix<T> share = share_of<T>(a, world());
    Factorization<T> factor = Analysis(share.pattern, options_).factorize(share);
    const SelectedInverse<T> inverse = factor.invert();
    const Matrix<T> all = inverse.factor_entries();
    EXPECT_TRUE(agrees(all.pattern, all.values, dense_inverse(a), 1e-12));
    std::vector<RunStatistics> runs{inverse.statistics()};
    runs.push_back(factor.statistics());
    for (RunStatistics& run : runs) {
      EXPECT_GT(run.tasks_by_device["cpu"], 0);
      EXPECT_GE(run.tasks_by_device["opencl"], least_offloaded);
    }
  }

  Options options_ = world_options();
  Random random_{11};
};

TEST_F(Offload, TheDefaultPolicyUsesBothKindsOfWorker) {
  expect_both_kinds_agree_with_oracle<double>(two_branches(real_symmetric), 1);
  options_.timeline = true;
  expect_both_kinds_agree_with_oracle<Complex>(two_branches(complex_symmetric), 1);
}

// The models soon learn to shun PoCL, but this policy gives a device nine in ten of the tasks that
// it can run, however slow it is.
TEST_F(Offload, EveryKindOfMatrix) {
  options_.scheduler = "random";
  expect_both_kinds_agree_with_oracle<double>(two_branches(real_symmetric));
  expect_both_kinds_agree_with_oracle<Complex>(two_branches(complex_hermitian));
  expect_both_kinds_agree_with_oracle<double>(two_branches({false, Symmetry::general}));
  expect_both_kinds_agree_with_oracle<Complex>(two_branches({true, Symmetry::general}));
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
