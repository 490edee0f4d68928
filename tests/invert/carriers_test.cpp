// The other tests leave no core to spare, so their workers carry the messages.
#include "api/call.hpp"
#include "runtime/starpu/lifetime.hpp"
#include "state/analysis.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

TEST(Carriers, StarpusThreadServesOnlyIfEveryRankHasACoreForIt) {
  if (world().size() == 1) return;
  const auto carrier = [](bool spare) {
    return world().together(
        [&] { return Runtime({.has_spare_core = spare}, world()).messaging().carrier(); });
  };
  EXPECT_EQ(carrier(true), Carrier::starpu);
  EXPECT_EQ(carrier(!world().root()), Carrier::workers);
}

TEST(Carriers, BothGiveTheInverseInTurns) {
  Random random(5);
  for (const Field field : {complex_hermitian, complex_general}) {
    const DenseMatrix a = dominant_matrix(196, grid_shape(14), field, random);
    const Matrix<Complex> share = share_of<Complex>(a, world());
    const Analysis analysis(share.pattern, with_blocks(5));
    for (const bool spare : {true, false, true}) {
      detail::Access::state(analysis)->machine.settings.has_spare_core = spare;
      const Matrix<Complex> all = analysis.factorize(share).invert().factor_entries();
      EXPECT_TRUE(agrees(all.pattern, all.values, dense_inverse(a), 1e-12));
    }
  }
}

}  // namespace
}  // namespace starinv::test
