#include "layout/schedule.hpp"

#include <queue>

namespace starinv {
namespace {

/// The lower, the sooner: a class, and a number within it.
using Turn = std::pair<int, double>;

/// A subtree has its root's number.
Turn turn_of(const Layout& layout, std::span<const double> numbers, const Stage& stage,
             SubtreePriority subtrees) {
  if (stage.in_top()) return {0, numbers[stage.supernode]};
  const double number = numbers[layout.subtree(stage.subtree).end - 1];
  if (subtrees == SubtreePriority::listed) return {0, number};
  return {subtrees == SubtreePriority::first ? -1 : 1, number};
}

/// Numbers the distinct turns from the last one up, starting at 1. Returns the highest number.
template <class TurnOf>
int assign_priorities(std::span<Stage> stages, TurnOf turn_of_stage) {
  std::vector<std::invoke_result_t<TurnOf, const Stage&>> distinct;
  for (const Stage& stage : stages) distinct.push_back(turn_of_stage(stage));
  sort_unique(distinct);
  for (Stage& stage : stages) {
    const auto at = std::lower_bound(distinct.begin(), distinct.end(), turn_of_stage(stage));
    stage.priority = static_cast<int>(distinct.end() - at);
  }
  return count(distinct);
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

/// The costliest subtrees come first, so that the workers end together.
std::vector<Stage> order_factor_stages(const Layout& layout, std::span<const double> numbers) {
  std::vector<Stage> stages;
  for (const SubtreeId s : layout.subtrees()) stages.push_back({-1, s});
  std::stable_sort(stages.begin(), stages.end(), [&](const Stage& a, const Stage& b) {
    return layout.subtree(a.subtree).cost > layout.subtree(b.subtree).cost;
  });

  const Structure& tree = layout.structure();
  std::vector<Index> awaited_children(tree.supernodes(), 0);
  using Entry = std::pair<double, Index>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> ready;
  for (Index k = 0; k < tree.supernodes(); ++k) {
    if (!layout.in_top(k)) continue;
    if (awaited_children[k] == 0) ready.emplace(numbers[k], k);
    if (tree.parent[k] >= 0) ++awaited_children[tree.parent[k]];
  }
  while (!ready.empty()) {
    const Index k = ready.top().second;
    ready.pop();
    stages.push_back({k});
    const Index parent = tree.parent[k];
    if (parent >= 0 && --awaited_children[parent] == 0) ready.emplace(numbers[parent], parent);
  }
  return stages;
}

/// By default the subtrees go first, since all of the top waits for them.
FactorSchedule schedule_factorization(const Layout& layout, const PriorityList& list,
                                      SubtreePriority subtrees) {
  if (subtrees == SubtreePriority::automatic) subtrees = SubtreePriority::first;
  FactorSchedule schedule{.stages = order_factor_stages(layout, list.numbers),
                          .stage_end = list.stage_end};
  // No two supernodes of the top tie. Subtrees that are not listed all do, and so keep their order.
  schedule.highest_priority = assign_priorities(schedule.stages, [&](const Stage& stage) {
    Turn turn = turn_of(layout, list.numbers, stage, subtrees);
    if (turn.first != 0) turn.second = 0;
    return std::pair(turn, stage.supernode);
  });
  return schedule;
}

}  // namespace

bool takes_part(const Layout& layout, const Stage& stage, int rank) {
  if (!stage.in_top()) return layout.subtree(stage.subtree).rank == rank;
  if (layout.meets(stage.supernode, rank)) return true;
  // A boundary that meets any tile of the column meets its pivot.
  const auto users = layout.halo_ranks(layout.column(stage.supernode).pivot);
  return std::binary_search(users.begin(), users.end(), rank);
}

void index_stages(const Layout& layout, Schedule& schedule) {
  schedule.expiring = find_expiring(layout, schedule.stages);
  FactorSchedule& factorization = schedule.factorization;
  factorization.priorities.resize(layout.structure().supernodes());
  for (const Stage& stage : factorization.stages) {
    if (stage.in_top()) factorization.priorities[stage.supernode] = stage.priority;
  }
}

Schedule make_schedule(const Layout& layout, const PriorityList& inversion,
                       const PriorityList& factorization, const ScheduleOptions& options) {
  Schedule schedule{
      .stages = order_stages(layout, inversion.numbers),
      .stage_end = inversion.stage_end,
      .tree = options.tree,
      .sums = options.sums,
      .factorization = schedule_factorization(layout, factorization, options.subtrees)};
  index_stages(layout, schedule);
  // By default the subtrees yield to the top: other ranks wait for that, and none for a subtree.
  const SubtreePriority subtrees =
      options.subtrees == SubtreePriority::automatic ? SubtreePriority::last : options.subtrees;
  assign_priorities(schedule.stages, [&](const Stage& stage) {
    return turn_of(layout, inversion.numbers, stage, subtrees);
  });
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

}  // namespace starinv
