#include "base/recycled.hpp"

#include "support/samples.hpp"

namespace starinv::test {
namespace {

constexpr std::size_t size = 700'001;

TEST(Recycled, PagesServeAgainAndAreCleared) {
  empty_shelf();
  const double* first = nullptr;
  {
    const RecycledArray<double> array(size);
    std::fill(array.begin(), array.end(), 1.0);
    first = array.data();
  }
  EXPECT_EQ(shelved_bytes(), size * sizeof(double));
  const RecycledArray<double> again(size);
  EXPECT_EQ(again.data(), first);
  EXPECT_EQ(shelved_bytes(), 0U);
  again.pages().clear(3);
  EXPECT_EQ(std::count(again.begin(), again.end(), 0.0), Offset{size});
}

TEST(Recycled, AnotherSizeEmptiesTheShelf) {
  { const RecycledArray<double> array(size); }
  const RecycledArray<double> other(size + 1);
  EXPECT_EQ(shelved_bytes(), 0U);
}

TEST(Recycled, ARefactorizationTakesTheLastStorageAndNothingOutlivesTheAnalysis) {
  Random random(1);
  const Shape full = [](Index, Index) { return true; };
  {
    const DenseMatrix first = dominant_matrix(200, grid_shape(100), real_symmetric, random);
    const Matrix<double> whole =
        share_of<double>(dominant_matrix(200, full, real_symmetric, random), Comm());
    const Analysis analysis(whole.pattern);
    analysis.factorize(whole).invert();
    const std::size_t shelved = shelved_bytes();
    EXPECT_GT(shelved, std::size_t{200} * 200 * sizeof(double));
    // What the sparser matrix does not overwrite must be zero again.
    const Matrix<double> a = share_of<double>(first, Comm());
    const SelectedInverse<double> inverse = analysis.factorize(a).invert();
    EXPECT_LT(shelved_bytes(), shelved / 2);
    EXPECT_TRUE(agrees(whole.pattern, inverse.entries(whole.pattern), dense_inverse(first), 1e-13));
  }
  EXPECT_EQ(shelved_bytes(), 0U);
}

}  // namespace
}  // namespace starinv::test
