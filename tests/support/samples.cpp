#include "support/samples.hpp"

#include "api/call.hpp"

namespace starinv::test {
namespace {

template <class T>
RunStatistics compare(const DenseMatrix& a, const Options& options, double tolerance,
                      Stored stored) {
  const Comm comm(options.communicator);
  const Matrix<T> share = share_of<T>(a, comm, stored);
  const DenseMatrix oracle = dense_inverse(a);
  Factorization<T> factor = Analysis(share.pattern, options).factorize(share);
  const Complex log_det = dense_log_det(a);
  EXPECT_NEAR(factor.log_abs_det(), log_det.real(),
              tolerance * a.n * (1 + std::abs(log_det.real())));
  EXPECT_LE(std::abs(factor.det_phase() - std::polar(1.0, log_det.imag())), 10 * tolerance * a.n);

  const SelectedInverse<T> inverse = factor.invert();
  const Pattern selected =
      symmetric_pattern(share.pattern, Symmetry::general, options.communicator);
  EXPECT_TRUE(agrees(selected, inverse.entries(selected), oracle, tolerance));
  const Matrix<T> all = inverse.factor_entries();
  EXPECT_TRUE(agrees(all.pattern, all.values, oracle, tolerance));
  const Offset lower = detail::Access::state(inverse)->plan->totals.factor_nnz;
  EXPECT_EQ(comm.sum<Offset>(count(all.values)),
            a.symmetry == Symmetry::general ? 2 * lower - a.n : lower);
  Complex trace = 0;
  for (Index i = 0; i < a.n; ++i) trace += oracle(i, i);
  EXPECT_LE(std::abs(inverse.trace() - trace), tolerance * a.n * oracle.largest());
  return inverse.statistics();
}

}  // namespace

Shape grid_shape(Index width) {
  return [width](Index i, Index j) { return i - j == width || (i - j == 1 && i % width != 0); };
}

Shape random_shape(Index n, double entries_per_row, Random& random) {
  return [chance = entries_per_row / n, &random](Index, Index) {
    return std::uniform_real_distribution()(random) < chance;
  };
}

DenseMatrix dominant_matrix(Index n, const Shape& shape, Field field, Random& random) {
  std::uniform_real_distribution<double> uniform(-1, 1);
  const auto draw = [&] { return Complex{uniform(random), field.complex ? uniform(random) : 0}; };
  DenseMatrix a(n, field.symmetry);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j + 1; i < n; ++i) {
      if (!shape(i, j)) continue;
      a.set(j, i, draw());
      a.set(i, j, draw());
    }
  }
  for (Index i = 0; i < n; ++i) {
    double sum = 1;
    for (Index j = 0; j < n; ++j) sum += std::max(std::abs(a(i, j)), std::abs(a(j, i)));
    a.set(i, i, sum + 0.5 * draw());
  }
  return a;
}

PriorityFunction scattered_numbers(unsigned seed) {
  return [seed](std::span<const Supernode> tree) {
    std::vector<double> numbers(tree.size());
    std::generate(numbers.begin(), numbers.end(), std::minstd_rand(seed));
    return numbers;
  };
}

MappingFunction scattered_places(unsigned seed) {
  return [seed](std::span<const Supernode> tree, Grid grid) {
    std::minstd_rand random(seed);
    const auto below = [&](int end) { return static_cast<int>(random() % end); };
    std::vector<GridPlace> places(tree.size());
    for (GridPlace& place : places) place = {below(grid.rows), below(grid.columns)};
    return places;
  };
}

Options world_options() {
  Options options;
  options.communicator = MPI_COMM_WORLD;
  options.threads = 1;
  return options;
}

Options with_blocks(Index block_size) {
  Options options = world_options();
  options.block_size = block_size;
  return options;
}

std::vector<Grid> world_grids() {
  const int ranks = world().size();
  if (ranks == 12) return {{4, 3}};
  std::vector<Grid> grids;
  for (int rows = 1; rows <= ranks; ++rows) {
    const bool line = rows == 1 || rows == ranks;
    if (ranks % rows == 0 && (!line || ranks <= 3)) grids.push_back({rows, ranks / rows});
  }
  return grids;
}

RunStatistics expect_matches_dense(const DenseMatrix& a, bool complex, const Options& options,
                                   double tolerance, Stored stored) {
  return complex ? compare<Complex>(a, options, tolerance, stored)
                 : compare<double>(a, options, tolerance, stored);
}

}  // namespace starinv::test
