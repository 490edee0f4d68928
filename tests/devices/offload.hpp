// OpenCL workers beside a CPU worker. PoCL stands in for an accelerator.
#pragma once

#include "runtime/devices/opencl.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {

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
      EXPECT_EQ(run.scheduler, options_.scheduler.empty() ? "hybrid" : options_.scheduler);
      EXPECT_GT(run.tasks_by_device["cpu"], 0);
      EXPECT_GE(run.tasks_by_device["opencl"], least_offloaded);
    }
  }

  Options options_ = world_options();
  Random random_{11};
};

}  // namespace starinv::test
