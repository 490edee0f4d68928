#include "layout/schedule.hpp"

#include <queue>

namespace starinv {
namespace {

/// The lower, the sooner. A subtree has its root's number, but yields to all of the top: other
/// ranks wait for that, and none waits for a subtree.
std::pair<bool, double> turn_of(const Layout& layout, std::span<const double> numbers,
                                const Stage& stage) {
  if (stage.in_top()) return {false, numbers[stage.supernode]};
  return {true, numbers[layout.subtree(stage.subtree).end - 1]};
}

/// Subtrees follow their parents at once: they need no workspace, and fill the gaps of the top.
std::vector<Stage> order_stages(const Layout& layout, std::span<const double> numbers) {
  const Structure& tree = layout.structure();
  std::vector<std::vector<Stage>> children(layout.tiles().size() +
                                           1);  // By pivot tile; roots last.
  const auto children_of = [&](Index k) -> auto& {
    return k < 0 ? children.back() : children[layout.column(k).pivot.number()];
  };
  for (Index k = 0; k < tree.supernodes(); ++k) {
    if (layout.in_top(k)) children_of(tree.parent[k]).push_back({k});
  }
  for (const SubtreeId s : layout.subtrees()) {
    children_of(layout.subtree(s).parent).push_back({-1, s});
  }

  std::vector<Stage> stages;
  std::priority_queue<std::pair<double, Index>> ready;
  for (Index k = -1;;) {
    for (const Stage& child : children_of(k)) {
      if (!child.in_top()) {
        stages.push_back(child);
      } else {
        ready.emplace(-numbers[child.supernode], child.supernode);
      }
    }
    if (ready.empty()) return stages;
    k = ready.top().second;
    ready.pop();
    stages.push_back({k});
  }
}

Lists<Index> find_expiring(const Layout& layout, std::span<const Stage> stages) {
  const Structure& tree = layout.structure();
  std::vector<Index> last_use(tree.supernodes(), -1);
  for (Index at = 0; at < count(stages); ++at) {
    if (const Index k = stages[at].supernode; k >= 0) {
      last_use[k] = at;
      for (const Block& block : layout.blocks(k)) last_use[block.supernode] = at;
    } else {
      for (const Index row : layout.boundary(stages[at].subtree))
        last_use[tree.supernode_of[row]] = at;
    }
  }
  std::vector<std::vector<Index>> by_stage(stages.size());
  for (Index k = 0; k < tree.supernodes(); ++k) {
    if (last_use[k] >= 0) by_stage[last_use[k]].push_back(k);
  }
  Lists<Index> expiring;
  for (const auto& list : by_stage) expiring.add(list);
  return expiring;
}

}  // namespace

Schedule make_schedule(const Layout& layout, std::span<const double> numbers, StageEnd stage_end,
                       Tree tree) {
  Schedule schedule{order_stages(layout, numbers), {}, stage_end, tree};
  schedule.expiring = find_expiring(layout, schedule.stages);
  std::vector<std::pair<bool, double>> distinct;
  for (const Stage& stage : schedule.stages) distinct.push_back(turn_of(layout, numbers, stage));
  sort_unique(distinct);
  for (Stage& stage : schedule.stages) {
    const auto at =
        std::lower_bound(distinct.begin(), distinct.end(), turn_of(layout, numbers, stage));
    stage.priority = static_cast<int>(distinct.end() - at);
  }
  return schedule;
}

std::vector<Supernode> describe_tree(const Layout& layout) {
  const Structure& structure = layout.structure();
  std::vector<Supernode> tree;
  tree.reserve(structure.supernodes());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    const Index w = structure.width(k);
    const Index r = structure.height(k);
    tree.push_back({structure.parent[k], w, r, invert_flops(w, r), layout.pivot_owner(k),
                    layout.subtree_of(k).number()});
  }
  return tree;
}

bool ColumnTrees::in_row(TileId t, int side) const {
  const int columns = layout_.options().grid.columns;
  return side == 0 ? layout_.tile(t).grid_row == rank_ / columns
                   : layout_.tile(t).grid_column == rank_ % columns;
}

TreeNode ColumnTrees::pivot(int side) const {
  if (!in_row(column_.pivot, 1 - side)) return {};
  return over(layout_.owner(column_.pivot), column_.pivot,
              [&](TileId t) { return layout_.owner(t, side); });
}

TreeNode ColumnTrees::broadcast(TileId i, int side) const {
  const int root = layout_.owner(i, side);
  if (root != rank_ && !in_row(i, 1 - side)) return {};
  // Û(K,I) is also needed beside Z(I,K), for the diagonal block.
  return over(
      root, i, [&](TileId j) { return layout_.crossing(j, i, side); },
      side == 1 ? layout_.owner(i, 0) : -1);
}

TreeNode ColumnTrees::reduce(TileId j, int side) const {
  if (!in_row(j, side)) return {};
  return over(layout_.owner(j, side), j, [&](TileId i) { return layout_.crossing(j, i, side); });
}

}  // namespace starinv
