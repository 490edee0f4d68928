#include "factor/steps.hpp"

#include "codelets/factorization.hpp"
#include "layout/schedule.hpp"

namespace starinv {
namespace {

class FactorSteps {
 public:
  FactorSteps(const TaskGraph& graph, Tree shape, std::span<const char> kept)
      : graph_(graph),
        layout_(graph.layout),
        shape_(shape),
        kept_(kept),
        started_halos_(layout_.tiles().size()),
        priorities_(layout_.structure().supernodes()) {
    for (Index k = 0; k < count(priorities_); ++k) {
      if (layout_.in_top(k)) top_.push_back(k);
    }
    std::stable_sort(top_.begin(), top_.end(),
                     [&](Index a, Index b) { return layout_.depth(a) > layout_.depth(b); });
    for (Index at = 0; at < count(top_); ++at) priorities_[top_[at]] = count(top_) - at;
  }

  void submit_subtrees() {
    for (const SubtreeId s : own_subtrees()) {
      subtree(s);
      graph_.sink.end_stage(StageEnd::open);
    }
  }

  Index top_stages() const { return count(top_); }

  void submit_top(Index stage) const {
    supernode(top_[stage]);
    graph_.sink.end_stage(StageEnd::open);
  }

 private:
  bool mine(int rank) const { return rank == graph_.rank; }

  /// The costliest first, so that the workers end together.
  std::vector<SubtreeId> own_subtrees() const {
    std::vector<SubtreeId> own;
    for (const SubtreeId s : layout_.subtrees()) {
      if (mine(layout_.subtree(s).rank)) own.push_back(s);
    }
    std::stable_sort(own.begin(), own.end(), [&](SubtreeId a, SubtreeId b) {
      return layout_.subtree(a).cost > layout_.subtree(b).cost;
    });
    return own;
  }

  void subtree(SubtreeId s) {
    const Subtree& subtree = layout_.subtree(s);
    const bool kept = !kept_.empty() && std::all_of(&kept_[subtree.first],
                                                    kept_.data() + subtree.end, std::identity());
    graph_.sink.set_priority(count(top_) + 1);
    submit_subtree_factor(graph_, s, kept ? Branches::all_kept : Branches::to_factor);
    graph_.sink.set_priority(count(top_) + 2);
    for (int side = 0; side < graph_.sides(); ++side) contribute(s, side);
  }

  /// Updates of a remote tile are summed in its halo, which is sent once.
  void contribute(SubtreeId s, int side) {
    std::vector<Access> targets;
    for (const TileId t : layout_.boundary_tiles(s)) {
      if (mine(layout_.owner(t, side))) {
        targets.push_back({graph_.tile(t, side), Mode::update});
      } else {
        bool& started = started_halos_[t][side];
        targets.push_back(
            {graph_.halo(t, side, graph_.rank), started ? Mode::update : Mode::write});
        started = true;
      }
    }
    if (!targets.empty())
      submit_assemble(graph_, layout_.subtree(s).end - 1, graph_.contribution(s, side), targets);
  }

  void supernode(Index k) const {
    const Column column = layout_.column(k);
    const ColumnTrees trees(layout_, shape_, graph_.rank, k);
    const int sides = graph_.sides();
    graph_.sink.set_priority(priorities_[k]);
    for (int side = 0; side < sides; ++side) {
      for (const TileId t : column.all()) merge_halos(t, side);
    }
    if (mine(layout_.owner(column.pivot))) submit_pivot(graph_, column.pivot);
    for (int side = 0; side < sides; ++side) {
      graph_.forward(graph_.tile(column.pivot, graph_.other(side)), trees.pivot(side));
      for (const TileId t : column.below()) panel(t, side, trees);
    }
    for (const TileId i : column.below()) {
      // An update is as urgent as the first supernode that waits for it.
      graph_.sink.set_priority(priorities_[layout_.row_supernodes(i).front()]);
      for (int side = 0; side < sides; ++side) {
        for (const TileId j : column.below()) {
          if (mine(updater(j, i, side))) submit_update(graph_, j, i, side);
        }
      }
    }
    for (int side = 0; side < sides; ++side) {
      for (const TileId t : column.all()) graph_.sink.drop(graph_.key(Kind::tile, t, side));
    }
  }

  /// The owner of a side's blocks (J,I) with J ≥ I among the rows of two tiles; -1 if there are
  /// none.
  int updater(TileId j, TileId i, int side) const {
    return layout_.rows(j).back() >= layout_.rows(i).front() ? layout_.crossing(j, i, side) : -1;
  }

  void merge_halos(TileId t, int side) const {
    const int owner = layout_.owner(t, side);
    if (started_halos_[t][side]) {
      const Data halo = graph_.halo(t, side, graph_.rank);
      graph_.sink.send(halo, owner);
      graph_.sink.drop(halo);
    }
    if (!mine(owner)) return;
    const Access target{graph_.tile(t, side), Mode::update};
    for (const int user : layout_.halo_ranks(t)) {
      if (mine(user)) continue;
      const Data halo = graph_.halo(t, side, user);
      graph_.sink.receive(halo, user);
      submit_assemble(graph_, layout_.tile(t).supernode, halo, {&target, 1});
    }
  }

  /// L(T,K) goes along its process row, and L(T,K) D along the process column of (·,T).
  void panel(TileId t, int side, const ColumnTrees& trees) const {
    const int owner = layout_.owner(t, side);
    if (mine(owner)) submit_panel(graph_, t, side);
    graph_.forward(graph_.tile(t, side),
                   trees.over(owner, t, [&](TileId i) { return updater(t, i, side); }));
    graph_.forward(graph_.scaled(t, side), trees.over(owner, t, [&](TileId j) {
      return updater(j, t, graph_.other(side));
    }));
  }

  const TaskGraph& graph_;
  const Layout& layout_;
  Tree shape_;
  std::span<const char> kept_;
  ById<TileId, BySide<bool>> started_halos_;
  std::vector<int> priorities_;
  std::vector<Index> top_;
};

}  // namespace

void submit_factorization(std::span<const TaskGraph> graphs, std::span<const Problem> problems,
                          Tree shape) {
  std::vector<FactorSteps> matrices;
  matrices.reserve(graphs.size());
  for (const TaskGraph& graph : graphs)
    matrices.emplace_back(graph, shape, problems[graph.lane].kept).submit_subtrees();
  Index stages = 0;
  for (const FactorSteps& matrix : matrices) stages = std::max(stages, matrix.top_stages());
  for (Index stage = 0; stage < stages; ++stage) {
    for (const FactorSteps& matrix : matrices) {
      if (stage < matrix.top_stages()) matrix.submit_top(stage);
    }
  }
}

}  // namespace starinv
