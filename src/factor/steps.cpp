#include "factor/steps.hpp"

#include "codelets/factorization.hpp"

namespace starinv {

FactorSteps::FactorSteps(const TaskGraph& graph, const Schedule& schedule)
    : graph_(graph), layout_(graph.layout), schedule_(schedule) {}

void FactorSteps::submit(Index stage) {
  const Stage& current = schedule_.factorization.stages[stage];
  if (!takes_part(layout_, current, graph_.rank)) return;
  current.in_top() ? supernode(current.supernode) : subtree(current);
  graph_.sink.end_stage(schedule_.factorization.stage_end);
}

void FactorSteps::eliminate_subtree(SubtreeId s) const { submit_subtree_factor(graph_, s); }

void FactorSteps::subtree(const Stage& stage) {
  graph_.sink.set_priority(stage.priority);
  eliminate_subtree(stage.subtree);
  // Assembling frees the contribution, so it goes before all else.
  graph_.sink.set_priority(schedule_.factorization.highest_priority + 1);
  for (int side = 0; side < graph_.sides(); ++side) contribute(stage.subtree, side);
}

/// Updates of a remote tile are summed in its halo, which is sent once.
void FactorSteps::contribute(SubtreeId s, int side) {
  const Mode add = adding(schedule_.sums);
  std::vector<Access> targets;
  for (const TileId t : layout_.boundary_tiles(s)) {
    if (mine(layout_.owner(t, side))) {
      targets.push_back({graph_.tile(t, side), add});
    } else {
      const bool first = started_halos_.insert({t, side}).second;
      targets.push_back({graph_.halo(t, side, graph_.rank), first ? Mode::write : add});
    }
  }
  if (!targets.empty())
    submit_assemble(graph_, layout_.subtree(s).end - 1, graph_.contribution(s, side), targets);
}

void FactorSteps::supernode(Index k) const {
  const Column column = layout_.column(k);
  const ColumnTrees trees(layout_, schedule_.tree, graph_.rank, k);
  const std::vector<int>& priorities = schedule_.factorization.priorities;
  const int sides = graph_.sides();
  graph_.sink.set_priority(priorities[k]);
  for (int side = 0; side < sides; ++side) {
    for (const TileId t : column.all()) merge_halos(t, side);
  }
  eliminate(column, trees);
  for (const TileId i : column.below()) {
    // An update is as urgent as the first supernode that waits for it.
    graph_.sink.set_priority(priorities[layout_.row_supernodes(i).front()]);
    for (int side = 0; side < sides; ++side) {
      for (const TileId j : column.below()) {
        if (mine(updater(j, i, side))) update(j, i, side, adding(schedule_.sums));
      }
    }
  }
  for (int side = 0; side < sides; ++side) {
    for (const TileId t : column.all()) graph_.sink.drop(graph_.key(Kind::tile, t, side));
  }
}

/// The owner of a side's blocks (J,I) with J ≥ I among the rows of two tiles; -1 if there are none.
int FactorSteps::updater(TileId j, TileId i, int side) const {
  return layout_.rows(j).back() >= layout_.rows(i).front() ? layout_.crossing(j, i, side) : -1;
}

void FactorSteps::merge_halos(TileId t, int side) const {
  const int owner = layout_.owner(t, side);
  if (started_halos_.contains({t, side})) {
    const Data halo = graph_.halo(t, side, graph_.rank);
    graph_.sink.send(halo, owner);
    graph_.sink.drop(halo);
  }
  if (!mine(owner)) return;
  const Access target{graph_.tile(t, side), adding(schedule_.sums)};
  for (const int user : layout_.halo_ranks(t)) {
    if (mine(user)) continue;
    const Data halo = graph_.halo(t, side, user);
    graph_.sink.receive(halo, user);
    submit_assemble(graph_, layout_.tile(t).supernode, halo, {&target, 1});
  }
}

void FactorSteps::eliminate(Column column, const ColumnTrees& trees) const {
  if (mine(layout_.owner(column.pivot))) submit_pivot(graph_, column.pivot);
  for (int side = 0; side < graph_.sides(); ++side) {
    graph_.forward(graph_.tile(column.pivot, graph_.other(side)), trees.pivot(side));
    for (const TileId t : column.below()) {
      if (mine(layout_.owner(t, side))) submit_panel(graph_, t, side);
      share_panel(graph_.tile(t, side), graph_.scaled(t, side), trees);
    }
  }
}

void FactorSteps::update(TileId j, TileId i, int side, Mode mode) const {
  submit_update(graph_, graph_.tile(j, side), graph_.scaled(i, graph_.other(side)), side, mode);
}

void FactorSteps::share_panel(const Data& panel, const Data& scaled,
                              const ColumnTrees& trees) const {
  const TileId t = panel.tile();
  const int side = panel.side;
  const int owner = layout_.owner(t, side);
  graph_.forward(panel, trees.over(owner, t, [&](TileId i) { return updater(t, i, side); }));
  graph_.forward(scaled,
                 trees.over(owner, t, [&](TileId j) { return updater(j, t, graph_.other(side)); }));
}

void submit_in_turns(std::span<FactorSteps> matrices) {
  Index stages = 0;
  for (const FactorSteps& matrix : matrices) stages = std::max(stages, matrix.stages());
  for (Index stage = 0; stage < stages; ++stage) {
    for (FactorSteps& matrix : matrices) {
      if (stage < matrix.stages()) matrix.submit(stage);
    }
  }
}

}  // namespace starinv
