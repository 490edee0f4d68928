// Subtrees of supernodes of every thin width, and just beyond.
#include "support/samples.hpp"

namespace starinv::test {
namespace {

// Blocks of `width` columns form a binary tree, and each also meets a dense border. Tall borders
// take the products, and low ones the plain loops.
TEST(ThinSupernodes, MatchTheDenseInverseAtEveryWidth) {
  Random random(6);
  for (Index width = 1; width <= 9; ++width) {
    for (const Index border : {1, 30}) {
      const Index blocks = 15 * width;
      const Shape shape = [&](Index i, Index j) {
        if (i >= blocks) return j >= blocks || (i + j / width) % 5 != 0;
        const auto node = [&](Index column) { return 15 - column / width; };
        return node(i) == node(j) || node(i) == node(j) / 2;
      };
      for (const Field field : {real_symmetric, complex_symmetric, complex_hermitian}) {
        SCOPED_TRACE(testing::Message() << "width " << width << ", border " << border);
        Options options = world_options();
        options.ordering = Ordering::natural;
        options.block_size = width;
        const DenseMatrix a = dominant_matrix(blocks + border, shape, field, random);
        EXPECT_GT(expect_matches_dense(a, field.complex, options).tasks["subtree"], 0);
      }
    }
  }
}

}  // namespace
}  // namespace starinv::test
