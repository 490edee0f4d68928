#include <fmt/format.h>

#include "base/environment.hpp"
#include "devices/offload.hpp"
#include "starinv/sandwich.hpp"
#include "support/general_samples.hpp"

namespace starinv::test {
namespace {

void expect_all_level_3_steps(const std::set<std::string>& steps) {
  if (!world().root()) return;
  for (const char* step : {"pivot", "panel", "update", "broadcast", "gemm", "diagonal"})
    EXPECT_TRUE(steps.contains(step)) << step;
}

TEST_F(Offload, EveryStepOfEveryKindOfMatrix) {
  expect_all_level_3_steps(expect_agrees_with_oracle<double>(two_branches(real_symmetric)));
  expect_all_level_3_steps(expect_agrees_with_oracle<double>(two_branches(real_general)));
  for (const Field field : {complex_symmetric, complex_hermitian, complex_general})
    expect_all_level_3_steps(expect_agrees_with_oracle<Complex>(two_branches(field)));
}

TEST_F(Offload, TheDefaultPolicyAndDmdasUseBothKindsOfWorker) {
  for (const char* policy : {"", "dmdas"}) {
    options_.scheduler = policy;
    options_.subtrees = true;
    options_.merge = false;
    options_.block_size = 80;
    const RunStatistics run = expect_matches_dense(two_branches(real_symmetric), false, options_);
    EXPECT_EQ(run.scheduler, *policy == '\0' ? "hybrid" : policy);
    EXPECT_GT(offloaded(run), 0);
  }
}

// Rows exchange their large entries in twos or threes, within a block.
TEST_F(Offload, ExchangesAndPivotsOfOrderTwo) {
  for (const Field field :
       {real_symmetric, real_general, complex_symmetric, complex_hermitian, complex_general}) {
    DenseMatrix a = two_branches(field);
    for (const Index first : {0, 157, 314}) {
      for (Index i = first; i < first + 60; i += 3) {
        const Complex large = a(i, i) * (field.complex ? Complex(0.6, 0.8) : 1);
        a(i, i) = a(i + 50, i + 50) = 0;
        a.set(i + 50, i, large);
        if (field.symmetry == Symmetry::general) a.set(i, i + 50, 2.0 * large);
      }
    }
    field.complex ? expect_agrees_with_oracle<Complex>(a) : expect_agrees_with_oracle<double>(a);
  }
}

// The first block is singular but for rounding, so its columns must find their pivots further up.
TEST_F(Offload, LargeMultipliersAreDelayedAsOnTheCpu) {
  DenseMatrix a = two_branches(real_symmetric);
  for (const Index weak : {3, 140}) {
    for (Index j = 0; j < 157; ++j) a.set(weak, j, 1e-9 * a(weak, j) * (j == weak ? 1e-4 : 1));
    a.set(400 + weak * 3 % 90, weak, a(0, 0));
  }
  const Matrix<double> share = share_of<double>(a, world());
  Options on_cpus = options_;
  on_cpus.devices = Devices::cpu;
  const FactorStatistics expected = Analysis(share.pattern, on_cpus).factorize(share).statistics();
  const FactorStatistics found = Analysis(share.pattern, options_).factorize(share).statistics();
  EXPECT_GT(expected.delayed_columns, 0);
  EXPECT_EQ(found.delayed_columns, expected.delayed_columns);
  expect_agrees_with_oracle<double>(a);
}

TEST_F(Offload, ASingularMatrixStaysAnError) {
  DenseMatrix a = two_branches(real_symmetric);
  for (Index j = 0; j < a.n; ++j) a.set(150, j, j == 150 ? a(20, 20) : a(20, j));
  a.set(150, 20, a(20, 20));
  EXPECT_TRUE(fails_with(ErrorKind::numerical, "singular",
                         [&] { expect_matches_dense(a, false, options_); }));
}

TEST_F(Offload, RandomMatricesOrderingsAndLayouts) {
  for (int seed = 0; seed < seeds_of(8, 4); ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const Index n = 300 + static_cast<Index>(random() % 200);
    options_.block_size = 60 + static_cast<Index>(random() % 250);
    options_.ordering = seed % 2 == 0 ? Ordering::amd : Ordering::scotch;
    options_.subtrees = true;
    options_.merge = random() % 2 == 0;
    options_.sums = random() % 2 == 0 ? Sums::ordered : Sums::commuting;
    const bool complex = random() % 2 == 0;
    const DenseMatrix a =
        seed % 4 == 3 ? general_sample(Family::orthogonal, n, complex, random)
                      : dominant_matrix(n, random_shape(n, 12, random),
                                        complex ? complex_hermitian : real_symmetric, random);
    expect_matches_dense(a, complex, options_, 1e-11);
  }
}

TEST_F(Offload, ASandwich) {
  const DenseMatrix a = two_branches(complex_symmetric);
  const DenseMatrix b = two_branches(complex_hermitian);
  const Matrix<Complex> own_a = share_of<Complex>(a, world());
  const Matrix<Complex> own_b = share_of<Complex>(b, world());
  const Sandwich<Complex> found = selected_sandwich(Analysis(own_a.pattern, options_), own_a.view(),
                                                    own_b.view(), own_a.pattern);
  const DenseMatrix z = dense_inverse(a);
  EXPECT_TRUE(agrees(own_a.pattern, found.entries, z * b * adjoint(z), 1e-12));
}

TEST_F(Offload, DeviceMemoryFarBelowTheFactor) {
  stop_using_devices();
  {
    // In MiB. The factor takes over 2.
    const DefaultVariable limit(fmt::format("STARPU_LIMIT_{}_MEM", backend_->facts.key), "1");
    options_.block_size = 70;
    expect_agrees_with_oracle<Complex>(two_branches(complex_symmetric));
  }
  stop_using_devices();
}

TEST_F(Offload, SmallBlocksStayOnTheCpu) {
  options_.block_size = 8;
  const DenseMatrix a = dominant_matrix(90, grid_shape(9), real_symmetric, random_);
  EXPECT_EQ(offloaded(expect_matches_dense(a, false, options_)), 0);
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
