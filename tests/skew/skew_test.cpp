// The skewed layout against the dense inverse. On 16 ranks the skew moves most blocks.
#include "api/call.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

constexpr Grid grid{4, 4};

/// The share of the top's blocks that do not live on the rank (I mod Pr, J mod Pc).
double share_of_moved_blocks(const DenseMatrix& a, const Options& options) {
  const Analysis analysis(share_of<Complex>(a, world()).pattern, options);
  const Layout& layout = detail::Access::state(analysis)->plan()->layout;
  double blocks = 0;
  double moved = 0;
  for (const TileId t : layout.tiles()) {
    const Index j = layout.tile(t).supernode;
    for (const Index i : layout.row_supernodes(t)) {
      ++blocks;
      moved += layout.owner(t) !=
                       layout.number(i) % grid.rows * grid.columns + layout.number(j) % grid.columns
                   ? 1
                   : 0;
    }
  }
  return moved / blocks;
}

void expect_skewed_inverse(Engine engine, Field field, Tree tree) {
  Random random(9);
  const DenseMatrix a = dominant_matrix(120, grid_shape(10), field, random);
  Options options = world_options();
  options.engine = engine;
  options.tree = tree;
  options.grid = grid;
  options.mapping = Mapping::skewed;
  options.block_size = 4;
  options.ordering = Ordering::amd;
  EXPECT_GT(share_of_moved_blocks(a, options), 0.5);
  RunStatistics run = expect_matches_dense(a, field.complex, options);
  for (const char* step : {"gemm", "reduce", "halo", "subtree"})
    EXPECT_GT(run.tasks[step], 0) << step;
}

TEST(Skew, SymmetricByStarpu) { expect_skewed_inverse(Engine::starpu, real_symmetric, Tree::flat); }

TEST(Skew, HermitianByMpi) { expect_skewed_inverse(Engine::mpi, complex_hermitian, Tree::shifted); }

TEST(Skew, GeneralByStarpu) {
  expect_skewed_inverse(Engine::starpu, complex_general, Tree::binary);
}

TEST(Skew, GeneralByMpi) { expect_skewed_inverse(Engine::mpi, real_general, Tree::flat); }

}  // namespace
}  // namespace starinv::test
