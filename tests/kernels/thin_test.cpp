// The kernels of a subtree alone, on supernodes of every thin width and just beyond.
#include "analysis/analyze.hpp"
#include "kernels/subtree.hpp"
#include "layout/locator.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

/// A general matrix has its pivot blocks split between the sides, and its inverse has not.
enum class Held { matrix, inverse };

template <class T>
void expect_inverse_as_one_subtree(const DenseMatrix& dense, Index width) {
  const Matrix<T> a = share_of<T>(dense, Comm());
  const PatternView pattern = a.pattern;
  const StructureOptions exact{.ordering = Ordering::natural, .relax = false};
  const Layout layout(analyze_structure({&pattern, 1}, exact, Comm()).structure, {});
  const Structure& structure = layout.structure();
  ASSERT_EQ(layout.tiles().size(), 0);
  ASSERT_EQ(layout.subtrees().size(), 1);
  ASSERT_EQ(structure.width(0), width);
  ASSERT_EQ(structure.width(structure.parent[0]), width);

  const int sides = sides_of(dense.symmetry);
  std::vector<T> storage(layout.storage(0, sides));
  const auto for_each_stored = [&](Held held, auto visit) {
    Locator locator(layout);
    for (Index j = 0; j < dense.n; ++j) {
      for (Index i = sides == 1 ? j : 0; i < dense.n; ++i) {
        const bool split = held == Held::matrix && i < j;
        if (const Location at = split ? locator.find(j, i, 1) : locator.find(i, j); at.rank == 0)
          visit(storage[at.offset], structure.order[i], structure.order[j]);
      }
    }
  };
  for_each_stored(Held::matrix, [&](T& stored, Index i, Index j) {
    if constexpr (is_complex<T>) {
      stored = dense(i, j);
    } else {
      stored = dense(i, j).real();
    }
  });
  Scratch scratch;
  Findings findings;
  const BySide<T*> panels{storage.data(), &storage[layout.subtree(SubtreeId(0)).offset[sides - 1]]};
  factor_subtree<T>(layout, SubtreeId(0), panels, {}, dense.symmetry, {{}, &findings}, scratch);
  EXPECT_TRUE(findings.all().empty());
  invert_subtree<T>(layout, SubtreeId(0), panels, {}, dense.symmetry, scratch);
  const DenseMatrix oracle = dense_inverse(dense);
  int wrong = 0;
  const double tolerance = 1e-13 * oracle.largest();
  for_each_stored(Held::inverse, [&](T stored, Index i, Index j) {
    wrong += std::abs(stored - oracle(i, j)) <= tolerance ? 0 : 1;
  });
  EXPECT_EQ(wrong, 0);
}

// Blocks of `width` columns form a binary tree, and each also meets most of a dense border. A tall
// border takes the products, and a low one the plain loops.
TEST(ThinSupernodes, MatchTheDenseInverseAtEveryWidth) {
  Random random(6);
  for (Index width = 1; width <= 9; ++width) {
    for (const Index border : {1, 70}) {
      SCOPED_TRACE(testing::Message() << "width " << width << ", border " << border);
      const Index blocks = 15 * width;
      const Shape shape = [&](Index i, Index j) {
        if (i >= blocks) return j >= blocks || (i + j / width) % 5 != 0;
        const auto node = [&](Index column) { return 15 - column / width; };
        return node(i) == node(j) || node(i) == node(j) / 2;
      };
      const auto matrix = [&](Field field) {
        return dominant_matrix(blocks + border, shape, field, random);
      };
      expect_inverse_as_one_subtree<double>(matrix(real_symmetric), width);
      expect_inverse_as_one_subtree<Complex>(matrix(complex_symmetric), width);
      expect_inverse_as_one_subtree<Complex>(matrix(complex_hermitian), width);
      expect_inverse_as_one_subtree<double>(matrix(real_general), width);
      expect_inverse_as_one_subtree<Complex>(matrix(complex_general), width);
    }
  }
}

}  // namespace
}  // namespace starinv::test
