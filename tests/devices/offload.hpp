// Device workers beside a CPU worker: NVIDIA's GPUs if there are any, else OpenCL's devices, for
// which PoCL may stand in.
#pragma once

#include <set>

#include "base/bundle.hpp"
#include "runtime/devices/backend.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {

class Offload : public testing::Test {
 protected:
  virtual std::vector<const Backend*> candidates() const {
    return {&cuda_backend(), &opencl_backend()};
  }

  void SetUp() override {
    for (const Backend* backend : candidates()) {
      if (backend_ == nullptr && backend->obstacle().empty() && !backend->list().empty())
        backend_ = backend;
    }
    if (backend_ == nullptr) GTEST_SKIP() << "there is no device";
    options_.devices = backend_->facts.kind;
    options_.scheduler = beside_library("devices_first.so");
    options_.ordering = Ordering::natural;
    options_.block_size = 170;
    options_.subtrees = false;
    options_.timeline = true;
  }

  /// Two branches that each touch two in three rows of the separator, so that blocks are gathered
  /// and scattered with gaps. No width is a multiple of a packed panel's.
  DenseMatrix two_branches(Field field) {
    const Shape shape = [](Index i, Index j) {
      return j >= 314 || (i >= 314 ? i % 3 != j / 157 : i / 157 == j / 157);
    };
    return dominant_matrix(641, shape, field, random_);
  }

  Offset offloaded(const RunStatistics& run) const {
    const auto found =
        run.tasks_by_device.find(options_.devices == Devices::cuda ? "cuda" : "opencl");
    return found == run.tasks_by_device.end() ? 0 : found->second;
  }

  /// Returns, on rank 0, the steps that devices have run.
  template <class T>
  std::set<std::string> expect_agrees_with_oracle(const DenseMatrix& a, double tolerance = 1e-12) {
    const Matrix<T> share = share_of<T>(a, world());
    Factorization<T> factor = Analysis(share.pattern, options_).factorize(share);
    const SelectedInverse<T> inverse = factor.invert();
    const Matrix<T> all = inverse.factor_entries();
    EXPECT_TRUE(agrees(all.pattern, all.values, dense_inverse(a), tolerance));
    std::set<std::string> steps;
    for (const RunStatistics& run :
         std::vector<RunStatistics>{factor.statistics(), inverse.statistics()}) {
      EXPECT_GT(offloaded(run), 0);
      for (const TaskEvent& event : run.events) {
        const auto ran_it = [&](const WorkerTimes& worker) {
          return worker.rank == event.rank && worker.worker == event.worker && worker.accelerator;
        };
        if (std::ranges::any_of(run.workers, ran_it)) steps.insert(event.step);
      }
    }
    return steps;
  }

  /// StarPU then holds none of the buffers of earlier runs.
  void stop_using_devices() {
    Options as_tasks = world_options();
    as_tasks.subtrees = false;
    expect_matches_dense(dominant_matrix(9, grid_shape(3), real_symmetric, random_), false,
                         as_tasks);
  }

  /// On all ranks, whichever of them has the device that fails.
  void expect_error_and_then_only_cpus(const char* words) {
    const DenseMatrix a = two_branches(real_symmetric);
    const auto invert = [&] { expect_matches_dense(a, false, options_); };
    EXPECT_TRUE(fails_with(ErrorKind::system, words, invert));
    EXPECT_TRUE(fails_with(ErrorKind::system, "only without devices", invert));
    EXPECT_EQ(offloaded(expect_matches_dense(a, false, world_options())), 0);
  }

  const Backend* backend_ = nullptr;
  Options options_ = world_options();
  Random random_{11};
};

}  // namespace starinv::test
