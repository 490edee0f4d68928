#include "sparse/entries.hpp"
#include "support/meshes.hpp"
#include "support/samples.hpp"
#include "support/world.hpp"

namespace starinv::test {
namespace {

std::vector<double> image_of(const Matrix<double>& a, std::span<const double> x) {
  std::vector<double> b(x.size());
  for (std::size_t first = 0; first < x.size(); first += a.pattern.n) {
    for_each_entry(a.pattern, [&](Offset e, Index i, Index j) {
      b[first + i] += a.values[e] * x[first + j];
      if (i != j && a.symmetry != Symmetry::general) b[first + j] += a.values[e] * x[first + i];
    });
  }
  return b;
}

// Without merging, a level of this mesh has enough tiles for several threads, and for several
// turns.
TEST(Solve, ThreadsShareTheTopAndGiveTheSameBitsEachTime) {
  constexpr Index side = 128;
  Options options = world_options();
  options.threads = 2;
  options.merge = false;
  Random random(3);
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::general}) {
    const Matrix<double> a = mesh(side, symmetry, [](Index i, Index j) {
      return laplacian_entry(side, i, j) * (i < j ? 0.99 : 1) + (i == j ? 0.01 : 0);
    });
    const Factorization<double> factor = Analysis(a.pattern, options).factorize(a);
    for (const Index columns : {1, 33}) {
      std::vector<double> x(Offset{a.pattern.columns()} * columns);
      for (double& value : x) value = std::uniform_real_distribution(-1.0, 1.0)(random);
      const std::vector<double> b = image_of(a, x);
      const std::vector<double> found = factor.solve(b, columns);
      double error = 0;
      for (std::size_t at = 0; at < x.size(); ++at)
        error = std::max(error, std::abs(found[at] - x[at]));
      EXPECT_LT(error, 1e-12);
      EXPECT_TRUE(factor.solve(b, columns) == found);
    }
  }
}

}  // namespace
}  // namespace starinv::test
