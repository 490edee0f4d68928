// Densities whose products skip the terms that have decayed.
#include "density/analyses.hpp"
#include "density/cases.hpp"
#include "extract/extract.hpp"
#include "factor/factorize.hpp"
#include "kernels/product/versions.hpp"
#include "solver/checked_inverse.hpp"

namespace starinv::test {
namespace {

constexpr Index sites = 300;

/// A ring whose couplings fall off quickly, but are stored far out. Half of its levels lie near
/// -0.5, and half near 0.5.
DenseKPoint ring(Field field) {
  Random random(5);
  const Symmetry symmetry = field.symmetry;
  DenseKPoint k_point{DenseMatrix(sites, symmetry), DenseMatrix(sites, symmetry)};
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (Index i = 0; i < sites; ++i) {
    k_point.hamiltonian.set(i, i, i % 2 == 0 ? -0.5 : 0.5);
    k_point.overlap->set(i, i, 1);
    for (Index step = 1; step <= 45; ++step) {
      for (DenseMatrix* a : {&k_point.hamiltonian, &*k_point.overlap}) {
        const Complex value(uniform(random), symmetry == Symmetry::hermitian ? uniform(random) : 0);
        a->set((i + step) % sites, i, 0.2 * std::exp(-0.7 * step) * value);
      }
    }
  }
  return k_point;
}

Options in_tiles(Engine engine = Engine::starpu) {
  Options options = with_blocks(48);
  options.engine = engine;
  options.threads = world().size() == 1 ? 2 : 1;
  options.merge = engine == Engine::starpu;
  return options;
}

template <class T>
void expect_skips(const DenseKPoint& k_point, Engine engine, const DensityOptions& options) {
  DensitySolver solver(in_tiles(engine));
  const Density<T> result = checked<T>(solver, {k_point}, options);
  const DensityStatistics& statistics = result.statistics;
  EXPECT_LE(statistics.check.row_error, options.tolerance / 2);
  if (chosen_kernel().real == nullptr) return;
  EXPECT_GT(statistics.skipped_flops, 0.15 * (statistics.factor.flops + statistics.invert.flops));
}

}  // namespace

TEST(Decay, SkippingKeepsTheTolerance) {
  const DenseKPoint real = ring(real_symmetric);
  expect_skips<double>(real, Engine::starpu, {.temperature = 1e-3, .electrons = sites});
  expect_skips<double>(real, Engine::mpi, {.temperature = 1e-2, .mu = -0.5, .tolerance = 1e-5});
  for (const Engine engine : {Engine::starpu, Engine::mpi})
    expect_skips<Complex>(ring(complex_hermitian), engine, {.temperature = 1e-3, .mu = 0});
}

TEST(Decay, TheCheckCatchesABoundThatWasTooBold) {
  const PoleGroups groups(world(), 1);
  const Shares<double> shares({ring(real_symmetric)});
  std::vector pencils{make_pencil(shares.k_points[0], groups)};
  Analyses(in_tiles()).serve(pencils, groups);
  const ShiftedPencil shifted(pencils[0]);
  const RecycledArray<Complex> values = shifted.values({0, 0.2});
  const auto diagonal_with = [&](double negligible, double most_row_error) {
    const MatrixView<Complex> a{shifted.pattern(), values.span(), Symmetry::symmetric};
    const Gauge gauge{.magnification = 0, .most_row_error = most_row_error};
    const auto inverses = checked_inverses<Complex>(
        {factorize<Complex>(pencils[0].analysis, a, Purpose::pole, {}, negligible)}, KeepFactor::no,
        {.gauges = {&gauge, 1}});
    return extract_diagonal(inverses[0]);
  };
  const std::vector<Complex> exact = diagonal_with(0, 0);
  const auto error_with = [&](double negligible, double most_row_error) {
    const std::vector<Complex> found = diagonal_with(negligible, most_row_error);
    double error = 0;
    for (std::size_t i = 0; i < found.size(); ++i)
      error = std::max(error, std::abs(found[i] - exact[i]));
    return world().max(error);
  };
  if (chosen_kernel().real != nullptr) {
    EXPECT_GT(error_with(1e-3, 1), 1e-6);
  }
  for (const double negligible : {1e-3, 1e-6, 1e-8}) EXPECT_LT(error_with(negligible, 1e-9), 1e-8);
}

}  // namespace starinv::test
