// What a rank keeps of the plan and of the arrays that go with a matrix.
#include <algorithm>

#include "api/call.hpp"
#include "state/inverse.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

constexpr Index side = 90;

/// This rank's even share of a 5-point Laplacian's lower triangle.
Matrix<double> lattice() {
  const ColumnRanges ranges = even_ranges(side * side, world().size());
  Matrix<double> a{{side * side, ranges[world().rank()]}, {}, Symmetry::symmetric};
  for (Index j = ranges[world().rank()]; j < ranges[world().rank() + 1]; ++j) {
    for (const Index i : {j, (j + 1) % side == 0 ? a.pattern.n : j + 1, j + side}) {
      if (i >= a.pattern.n) continue;
      a.pattern.rows.push_back(i);
      a.values.push_back(i == j ? 4.5 : -1);
    }
    a.pattern.column_starts.push_back(count(a.values));
  }
  return a;
}

TEST(Share, HasTheTopAndTheOwnSubtreesAlone) {
  const Matrix<double> a = lattice();
  const Analysis analysis(a.pattern, with_blocks(32));
  const SelectedInverse<double> inverse = analysis.factorize(a).invert();
  const InverseState<double>& state = *detail::Access::state(inverse);
  Index columns = 0;
  for (const Supernode& node : analysis.tree())
    columns += node.subtree < 0 || node.rank == world().rank() ? node.width : 0;
  EXPECT_EQ(state.plan->structure().n(), columns);
  EXPECT_TRUE(world().size() == 1 || columns < side * side * 3 / 4);
  EXPECT_TRUE(world().root() || state.plan->column_positions().empty());
  EXPECT_LE(count(state.input->scaling.rows), a.pattern.columns() + side);
  EXPECT_EQ(count(state.row_errors), a.pattern.columns());
}

TEST(Share, EveryRankCanDescribeTheWholeTree) {
  const Analysis analysis(lattice().pattern, with_blocks(32));
  const std::vector<Supernode> own = analysis.tree();
  const std::vector<Supernode> roots = world().from_root([&] { return analysis.tree(); });
  const auto fields = [](const Supernode& k) {
    return std::tuple(k.parent, k.width, k.height, k.flops, k.rank, k.subtree);
  };
  EXPECT_EQ(count(own), analysis.statistics().supernodes);
  EXPECT_TRUE(std::ranges::equal(own, roots, {}, fields, fields));
}

TEST(Share, EventsNameTheSupernodesOfTheWhole) {
  const Matrix<double> a = lattice();
  Options options = with_blocks(32);
  options.timeline = true;
  for (const Engine engine : {Engine::starpu, Engine::mpi}) {
    options.engine = engine;
    const Analysis analysis(a.pattern, options);
    const std::vector<Supernode> tree = analysis.tree();
    const SelectedInverse<double> inverse = analysis.factorize(a).invert();
    Index subtrees = 0;
    for (const auto& event : inverse.statistics().events) {
      const Supernode& node = tree.at(event.supernode);
      EXPECT_EQ(node.subtree >= 0, event.step == "subtree");
      subtrees += event.step == "subtree" && node.rank == event.rank ? 1 : 0;
    }
    EXPECT_EQ(world().max(subtrees), analysis.statistics().subtrees);
  }
}

TEST(Share, AMissingPositionIsNamedWhoeverAsks) {
  const Matrix<double> a = lattice();
  const SelectedInverse<double> inverse =
      Analysis(a.pattern, with_blocks(32)).factorize(a).invert();
  for (Index j = 0; j < 40 * side; j += 301) {
    const Index i = j + 10 * side + 10;
    Pattern missing{a.pattern.n};
    if (world().rank() == j % world().size()) missing = {a.pattern.n, j, {0, 1}, {i}};
    const std::string name = "entry (" + std::to_string(i + 1) + ", " + std::to_string(j + 1) + ")";
    EXPECT_TRUE(fails_with(ErrorKind::input, name, [&] { inverse.entries(missing); }));
  }
}

}  // namespace
}  // namespace starinv::test
