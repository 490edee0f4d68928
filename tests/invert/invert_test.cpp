// The inversion against the dense inverse, for each engine and factorizer.
#include <numeric>

#include "sparse/distributed.hpp"
#include "support/paper_example.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

struct Method {
  const char* name;
  Engine engine;
  Factorizer factorizer;
};

class Inversion : public testing::TestWithParam<Method> {
 protected:
  static Options options_for(Grid grid, Index block_size, bool subtrees, int threads = 1) {
    Options options = world_options();
    options.engine = GetParam().engine;
    options.factorizer = GetParam().factorizer;
    options.grid = grid;
    options.block_size = block_size;
    options.subtrees = subtrees;
    options.threads = threads;
    return options;
  }

  /// Real and complex, subtrees on and off, on every grid.
  void expect_shape(Index n, const Shape& shape, Index block_size = 3) {
    for (const Grid grid : world_grids()) {
      for (const bool subtrees : {true, false}) {
        const Field field = subtrees == (n % 2 == 0) ? real_symmetric : complex_symmetric;
        expect_matches_dense(dominant_matrix(n, shape, field, random_), field.complex,
                             options_for(grid, block_size, subtrees));
      }
    }
  }

  Random random_{7};
};

TEST_P(Inversion, MatchesDenseInverseOnAMesh) {
  for (const int threads : {1, 2}) {
    for (const Grid grid : world_grids()) {
      for (const Field field : {real_symmetric, complex_symmetric, complex_hermitian}) {
        for (const bool subtrees : {true, false}) {
          SCOPED_TRACE(testing::Message()
                       << grid.rows << "x" << grid.columns << " threads " << threads << " subtrees "
                       << subtrees << " complex " << field.complex);
          const DenseMatrix a = dominant_matrix(132, grid_shape(12), field, random_);
          Options options = options_for(grid, 4, subtrees, threads);
          options.ordering = Ordering::scotch;
          RunStatistics run = expect_matches_dense(a, field.complex, options);
          for (const char* step : {"broadcast", "gemm", "diagonal"})
            EXPECT_GT(run.tasks[step], 0) << step;
          for (const char* step : {"reduce", "transpose"})
            EXPECT_EQ(run.tasks[step] > 0, world().size() > 1) << step;
          EXPECT_EQ(run.tasks["subtree"] > 0, subtrees);
        }
      }
    }
  }
}

TEST_P(Inversion, GeneralMatrices) {
  const auto expect_general = [&](Index n, const Shape& shape, bool complex, Options options) {
    DenseMatrix a = dominant_matrix(n, shape, {complex, Symmetry::general}, random_);
    // An odd order makes the pattern unsymmetric too.
    for (Index j = 0; j < n && n % 2 == 1; ++j) {
      for (Index i = 0; i < n; ++i) a(i, j) *= i == j || random_() % 3 != 0 ? 1 : 0;
    }
    options.factorizer = Factorizer::automatic;
    expect_matches_dense(a, complex, options);
  };
  if (GetParam().factorizer == Factorizer::superlu) GTEST_SKIP() << "each engine's own run uses it";
  const Shape full = [](Index, Index) { return true; };
  for (const Grid grid : world_grids()) {
    for (const bool subtrees : {true, false}) {
      SCOPED_TRACE(testing::Message()
                   << grid.rows << "x" << grid.columns << " subtrees " << subtrees);
      expect_general(110, grid_shape(10), subtrees, options_for(grid, 4, subtrees, 2));
      expect_general(121, grid_shape(11), !subtrees, options_for(grid, 4, subtrees));
      expect_general(subtrees ? 1 : 4, full, subtrees, options_for(grid, 2, subtrees));
      expect_general(151, random_shape(151, 5, random_), subtrees, options_for(grid, 60, subtrees));
    }
  }
}

TEST_P(Inversion, OneByOne) {
  expect_shape(1, [](Index, Index) { return false; });
}
TEST_P(Inversion, Diagonal) {
  expect_shape(30, [](Index, Index) { return false; });
}
TEST_P(Inversion, Dense) {
  expect_shape(25, [](Index, Index) { return true; });
}
TEST_P(Inversion, Arrow) {
  expect_shape(40, [](Index, Index j) { return j < 2; });
}
TEST_P(Inversion, Forest) {
  expect_shape(61, [](Index i, Index j) { return i % 5 == j % 5 && i - j <= 15; });
}
TEST_P(Inversion, MoreRanksThanSupernodes) {
  expect_shape(
      4, [](Index, Index) { return true; }, 2);
}

TEST_P(Inversion, BlocksLargeEnoughForBlas) {
  if (world().size() > 4) GTEST_SKIP() << "the oracle is slow on many ranks";
  expect_shape(
      420, [](Index i, Index j) { return i >= 260 ? (i + j) % 3 != 0 : i / 130 == j / 130; }, 90);
}

TEST_P(Inversion, ThePapersExample) {
  const Pattern pattern = paper_example();
  const Shape shape = [&](Index i, Index j) {
    const auto begin = pattern.rows.begin();
    return std::count(begin + pattern.column_starts[j], begin + pattern.column_starts[j + 1], i) >
           0;
  };
  Options options = options_for({}, 6, false);
  options.ordering = Ordering::natural;
  expect_matches_dense(dominant_matrix(29, shape, real_symmetric, random_), false, options);
}

// The inverse of tridiag(-1, d, -1) is known in closed form.
TEST_P(Inversion, TridiagonalOfAMillionRows) {
  if (world().size() > 2) GTEST_SKIP() << "run on 1 and 2 ranks";
  // SuperLU_DIST makes a supernode of every row here, and is slow with them.
  const Index n = GetParam().factorizer == Factorizer::superlu ? 20'000 : 1'000'000;
  constexpr double ratio = 0.5;
  const ColumnRanges ranges = even_ranges(n, world().size());
  Matrix<double> a{{n, ranges[world().rank()]}, {}, Symmetry::symmetric};
  for (Index j = a.pattern.first_column; j < ranges[world().rank() + 1]; ++j) {
    for (Index i = j; i < std::min(n, j + 2); ++i) {
      a.pattern.rows.push_back(i);
      a.values.push_back(i == j ? ratio + 1 / ratio : -1);
    }
    a.pattern.column_starts.push_back(count(a.values));
  }
  const std::vector<double> diagonal =
      Analysis(a.pattern, options_for({}, 0, true)).factorize(a).invert().diagonal();
  ASSERT_EQ(count(diagonal), a.pattern.columns());
  double worst = 0;
  for (Index j = 0; j < count(diagonal); ++j) {
    const Index to_edge =
        std::min({a.pattern.first_column + j + 1, n - a.pattern.first_column - j, 100});
    worst = std::max(
        worst, std::abs(diagonal[j] - (1 - std::pow(ratio, 2 * to_edge)) / (1 / ratio - ratio)));
  }
  EXPECT_LT(worst, 1e-14);
}

TEST_P(Inversion, EveryPriorityListAndTree) {
  const DenseMatrix a = dominant_matrix(90, grid_shape(9), real_symmetric, random_);
  int turn = 0;
  for (const Priority priority : {Priority::level, Priority::serial, Priority::critical_path,
                                  Priority::balanced, Priority::custom}) {
    Options options = options_for({}, 3, turn % 2 == 1);
    options.priority = priority;
    options.tree = std::array{Tree::flat, Tree::binary, Tree::shifted}[turn++ % 3];
    options.priority_function = [](std::span<const Supernode> tree) {
      std::vector<double> children_first(tree.size());
      std::iota(children_first.begin(), children_first.end(), 0);
      return children_first;
    };
    expect_matches_dense(a, false, options);
  }
}

TEST_P(Inversion, ThePredictionCountsWhatRuns) {
  const Matrix<double> a =
      share_of<double>(dominant_matrix(156, grid_shape(12), real_symmetric, random_), world());
  const Analysis analysis(a.pattern, options_for({}, 4, true));
  const Prediction prediction = analysis.predict();
  const RunStatistics run = analysis.factorize(a).invert().statistics();
  EXPECT_EQ(prediction.tasks, run.tasks);
  EXPECT_EQ(prediction.bytes_sent, run.bytes_sent);
  EXPECT_EQ(prediction.messages, run.messages);
}

INSTANTIATE_TEST_SUITE_P(Methods, Inversion,
                         testing::Values(Method{"starpu", Engine::starpu, Factorizer::ldlt},
                                         Method{"mpi", Engine::mpi, Factorizer::ldlt},
                                         Method{"superlu", Engine::starpu, Factorizer::superlu}),
                         [](const auto& method) { return std::string(method.param.name); });

}  // namespace
}  // namespace starinv::test
