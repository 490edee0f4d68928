// The paper's example, and the invariants of layouts and schedules.
#include <set>

#include "analysis/analyze.hpp"
#include "analysis/graph.hpp"
#include "invert/steps.hpp"
#include "layout/locator.hpp"
#include "schedulers/priority_lists.hpp"
#include "support/paper_example.hpp"
#include "support/samples.hpp"

namespace starinv::test {
namespace {

Layout layout_of(const PatternView& pattern, StructureOptions structure,
                 const LayoutOptions& options) {
  structure.block_size = options.block_size;
  return {analyze_structure({&pattern, 1}, structure, Comm()).structure, options};
}

Layout paper_layout() {
  return layout_of(paper_example(), {.ordering = Ordering::natural, .relax = false},
                   {.grid = {4, 3}, .merge = false, .tiles = false});
}

/// The paper counts supernodes and processors from 1.
TileId paper_tile(const Layout& layout, Index i, Index j) {
  return layout.find_tiles(std::array{i - 1}, std::array{j - 1}).at(0);
}

TEST(PapersExample, HasTenSupernodesAndItsPriorityList) {
  const Layout layout = paper_layout();
  EXPECT_EQ(layout.structure().first, (std::vector<Index>{0, 2, 4, 8, 10, 16, 18, 20, 23, 25, 29}));
  EXPECT_EQ(level_priorities(describe_tree(layout)),
            (std::vector<double>{5, 4, 5, 4, 3, 4, 4, 3, 2, 1}));
}

TEST(PapersExample, OwnersFollowTheMappingFormula) {
  const Layout layout = paper_layout();
  const auto processor = [](Index i, Index j) { return (i - 1) % 4 * 3 + (j - 1) % 3 + 1; };
  for (const TileId t : layout.tiles()) {
    ASSERT_EQ(layout.row_supernodes(t).size(), 1U) << "a tile of the pure layout is one block";
    const Index i = layout.row_supernodes(t)[0] + 1;
    const Index j = layout.tile(t).supernode + 1;
    EXPECT_EQ(layout.owner(t, 0) + 1, processor(i, j));
    EXPECT_EQ(layout.owner(t, 1) + 1, processor(j, i));
  }
  EXPECT_EQ(layout.owner(paper_tile(layout, 8, 6)) + 1, 12);
  EXPECT_EQ(layout.owner(paper_tile(layout, 10, 6)) + 1, 6);
}

/// Writes down all ranks' tasks and messages.
class Transcript final : public Sink {
 public:
  void set_priority(int /*priority*/) override {}
  void submit(Task task) override { ranks[task.codelet->step].insert(rank); }
  void send(const Data& data, int to) override { sent.insert({data.kind, rank, to}); }
  void receive(const Data& data, int from) override { received.insert({data.kind, from, rank}); }
  void drop(Key /*key*/) override {}
  void end_stage(StageEnd /*how*/) override {}

  using Messages = std::multiset<std::tuple<Kind, int, int>>;
  int rank = 0;
  std::map<std::string, std::multiset<int>> ranks;
  Messages sent;
  Messages received;
};

Transcript transcript_of(const Layout& layout, Index supernode) {
  const PriorityList levels{level_priorities(describe_tree(layout))};
  const Schedule schedule = make_schedule(layout, levels, levels, {});
  const auto stage = std::find_if(schedule.stages.begin(), schedule.stages.end(),
                                  [&](const Stage& s) { return s.supernode == supernode; });
  Transcript transcript;
  for (; transcript.rank < layout.ranks(); ++transcript.rank) {
    submit_inversion_stage({transcript, layout, transcript.rank, Symmetry::symmetric}, schedule,
                           stage - schedule.stages.begin());
  }
  return transcript;
}

TEST(PapersExample, SupernodeSixRunsWhereThePaperDrawsIt) {
  const Transcript run = transcript_of(paper_layout(), 5);
  const auto processors = [&](const char* step) {
    std::set<int> found;
    for (const int rank : run.ranks.at(step)) found.insert(rank + 1);
    return found;
  };
  EXPECT_EQ(processors("gemm"), (std::set{4, 5, 10, 11}));
  EXPECT_EQ(processors("reduce"), (std::set{6, 12}));
  EXPECT_EQ(processors("diagonal"), (std::set{6, 12}));
}

// The figure in docs/design/architecture.md, which counts from 0.
TEST(PapersExample, SupernodeSevenRunsAsOurFigureShows) {
  const Layout layout = layout_of(paper_example(), {.ordering = Ordering::natural, .relax = false},
                                  {.grid = {2, 3}, .merge = false, .tiles = false});
  const Transcript run = transcript_of(layout, 7);
  const decltype(run.ranks) tasks{{"broadcast", {1, 4}},
                                  {"gemm", {0, 2, 3, 5}},
                                  {"reduce", {1, 1, 4, 4, 4}},
                                  {"diagonal", {1, 4, 4}},
                                  {"transpose", {4}}};
  EXPECT_EQ(run.ranks, tasks);
  const Transcript::Messages messages{
      {Kind::tile, 4, 1},       {Kind::normalized, 1, 2}, {Kind::normalized, 1, 5},
      {Kind::normalized, 4, 0}, {Kind::normalized, 4, 3}, {Kind::partial, 0, 1},
      {Kind::partial, 2, 1},    {Kind::partial, 3, 4},    {Kind::partial, 5, 4},
      {Kind::partial, 1, 4},    {Kind::mirror, 4, 3}};
  EXPECT_EQ(run.sent, messages);
  EXPECT_EQ(run.received, messages);
}

TEST(Layout, EveryEntryOfTheFactorHasItsOwnPlace) {
  Random random(1);
  for (int trial = 0; trial < 20; ++trial) {
    const Matrix<double> a = share_of<double>(
        dominant_matrix(80, random_shape(80, 3, random), real_symmetric, random), Comm());
    const Layout layout = layout_of(a.pattern, {},
                                    {{1 + trial % 3, 1 + trial % 2},
                                     1,
                                     2 + trial % 7,
                                     trial % 4 != 0,
                                     trial % 5 != 0,
                                     trial < 10 ? Mapping::skewed : Mapping::balanced});
    const Structure& structure = layout.structure();
    Locator locator(layout);
    std::set<std::pair<int, Offset>> places;
    for (Index j = 0; j < structure.n(); ++j) {
      for (Index i = j; i < structure.n(); ++i) {
        const Location at = locator.find(i, j, 0);
        if (at.rank < 0) continue;
        EXPECT_LT(at.offset, layout.storage(at.rank, 1));
        EXPECT_TRUE(places.emplace(at.rank, at.offset).second);
      }
    }
    EXPECT_EQ(count(places), structure.factor_nnz());
  }
}

TEST(Schedule, AParentComesFirstWhateverTheList) {
  const Layout layout = paper_layout();
  const std::vector<double> children_first{1, 2, 3, 4, 5, 6, 7, 8, 9, 10};
  std::vector<Index> order;
  for (const Stage& stage : make_schedule(layout, {children_first}, {children_first}, {}).stages)
    order.push_back(stage.supernode + 1);
  EXPECT_EQ(order, (std::vector<Index>{10, 9, 5, 2, 1, 4, 3, 8, 6, 7}));
}

TEST(PriorityLists, CriticalPathAndBalanced) {
  // A root with a light leaf and a heavy chain, all but one on rank 0.
  const std::vector<Supernode> tree{
      {3, 1, 1, 5, 0}, {2, 1, 1, 10, 1}, {3, 1, 1, 1, 0}, {-1, 1, 0, 2, 0}};
  EXPECT_EQ(critical_path_priorities(tree), (std::vector<double>{-5, -10, -11, -13}));
  EXPECT_EQ(balanced_priorities(tree), (std::vector<double>{3, 3, 2, 1}));
  EXPECT_EQ(serial_priorities(tree), (std::vector<double>{4, 3, 2, 1}));
}

TEST(Trees, ReachEveryRankOnceWithinTheirFanOut) {
  const std::vector<int> ranks{9, 3, 3, 12, 0, 6, 15, 18, 21};
  for (const Tree shape : {Tree::flat, Tree::binary, Tree::shifted}) {
    std::vector<int> reached{6};
    for (std::size_t at = 0; at < reached.size() && at < 20; ++at) {
      const int rank = reached[at];
      const TreeNode node = tree_node(shape, 6, ranks, rank, 5);
      EXPECT_LE(node.children.size(), shape != Tree::flat ? 2U : rank == 6 ? 7U : 0U);
      for (const int child : node.children) {
        EXPECT_EQ(tree_node(shape, 6, ranks, child, 5).parent, rank);
        reached.push_back(child);
      }
    }
    std::sort(reached.begin(), reached.end());
    EXPECT_EQ(reached, (std::vector{0, 3, 6, 9, 12, 15, 18, 21}));
    EXPECT_FALSE(tree_node(shape, 6, ranks, 1, 5).member);
  }
}

TEST(Trees, TheShiftSpreadsTheForwarding) {
  const std::vector<int> ranks{0, 1, 2, 3, 4, 5, 6, 7};
  const auto forwarders = [&](Tree shape) {
    std::set<int> found;
    for (Index seed = 0; seed < 40; ++seed) {
      for (const int child : tree_node(shape, 0, ranks, 0, seed).children) found.insert(child);
    }
    return found.size();
  };
  EXPECT_EQ(forwarders(Tree::binary), 2U);
  EXPECT_EQ(forwarders(Tree::shifted), 7U);
}

TEST(Layout, ABlockOfTwoGibibytesIsRefusedOnSeveralRanks) {
  constexpr Index width = 12'000;
  Structure one_block{
      .order = identity_order(width), .first = {0, width}, .parent = {-1}, .row_starts = {0, 0}};
  one_block.index();
  const Layout shared(one_block, {.grid = {1, 2}, .block_size = width});
  require_small_messages(shared, Scalars::real);
  EXPECT_TRUE(fails_with(ErrorKind::input, "2.1 GiB",
                         [&] { require_small_messages(shared, Scalars::complex); }));
  require_small_messages(Layout(one_block, {.block_size = width}), Scalars::complex);
}

}  // namespace
}  // namespace starinv::test
