#include "factor/steps.hpp"

#include <utility>

#include "codelets/factorization.hpp"
#include "layout/schedule.hpp"

namespace starinv {
namespace {

class FactorSteps {
 public:
  FactorSteps(const Graph& graph, Tree shape)
      : graph_(graph),
        layout_(graph.layout),
        shape_(shape),
        started_halos_(layout_.tiles(), false),
        priorities_(layout_.structure().supernodes()) {
    for (Index k = 0; k < count(priorities_); ++k) {
      if (layout_.in_top(k)) top_.push_back(k);
    }
    std::stable_sort(top_.begin(), top_.end(),
                     [&](Index a, Index b) { return layout_.depth(a) > layout_.depth(b); });
    for (Index at = 0; at < count(top_); ++at) priorities_[top_[at]] = count(top_) - at;
  }

  void submit_subtrees() {
    for (const Index s : own_subtrees()) {
      subtree(s);
      graph_.sink.end_stage(false);
    }
  }

  /// Returns false if the top has no such stage.
  bool submit_top(Index stage) const {
    if (stage >= count(top_)) return false;
    supernode(top_[stage]);
    graph_.sink.end_stage(false);
    return true;
  }

 private:
  bool mine(int rank) const { return rank == graph_.rank; }

  /// The costliest first, so that the workers end together.
  std::vector<Index> own_subtrees() const {
    const auto subtrees = layout_.subtrees();
    std::vector<Index> own;
    for (Index s = 0; s < count(subtrees); ++s) {
      if (mine(subtrees[s].rank)) own.push_back(s);
    }
    std::stable_sort(own.begin(), own.end(),
                     [&](Index a, Index b) { return subtrees[a].cost > subtrees[b].cost; });
    return own;
  }

  /// Updates of a remote tile are summed in its halo, which is sent once.
  void subtree(Index s) {
    graph_.sink.set_priority(count(top_) + 1);
    submit_subtree_factor(graph_, s);
    std::vector<Access> targets;
    for (const Index t : layout_.boundary_tiles(s)) {
      if (mine(layout_.owner(t))) {
        targets.push_back({graph_.tile(t), Mode::update});
      } else {
        targets.push_back(
            {graph_.halo(t, 0, graph_.rank), started_halos_[t] ? Mode::update : Mode::write});
        started_halos_[t] = true;
      }
    }
    if (targets.empty()) return;
    graph_.sink.set_priority(count(top_) + 2);
    submit_assemble(graph_, layout_.subtrees()[s].end - 1, graph_.contribution(s), targets);
  }

  void supernode(Index k) const {
    const Column column = layout_.column(k);
    const ColumnTrees trees(layout_, shape_, graph_.rank, k);
    graph_.sink.set_priority(priorities_[k]);
    for (Index t = column.pivot; t < column.end; ++t) merge_halos(t);
    if (mine(layout_.owner(column.pivot))) submit_pivot(graph_, column.pivot);
    graph_.forward(graph_.tile(column.pivot), trees.pivot(0));
    for (Index t = column.first(); t < column.end; ++t) panel(t, trees);
    for (Index i = column.first(); i < column.end; ++i) {
      // An update is as urgent as the first supernode that waits for it.
      graph_.sink.set_priority(priorities_[layout_.row_supernodes(i).front()]);
      for (Index j = column.first(); j < column.end; ++j) {
        if (mine(updater(j, i))) submit_update(graph_, j, i);
      }
    }
    for (Index t = column.pivot; t < column.end; ++t) graph_.sink.drop(graph_.key(Kind::tile, t));
  }

  /// The owner of the blocks (J,I) with J ≥ I among the rows of two tiles; -1 if there are none.
  int updater(Index j, Index i) const {
    return layout_.rows(j).back() >= layout_.rows(i).front() ? layout_.crossing(j, i) : -1;
  }

  void merge_halos(Index t) const {
    const int owner = layout_.owner(t);
    if (started_halos_[t]) {
      const Data halo = graph_.halo(t, 0, graph_.rank);
      graph_.sink.send(halo, owner);
      graph_.sink.drop(halo);
    }
    if (!mine(owner)) return;
    const Access target{graph_.tile(t), Mode::update};
    for (const int user : layout_.halo_ranks(t)) {
      if (mine(user)) continue;
      const Data halo = graph_.halo(t, 0, user);
      graph_.sink.receive(halo, user);
      submit_assemble(graph_, layout_.tile(t).supernode, halo, {&target, 1});
    }
  }

  /// L(T,K) goes along its process row, and L(T,K) D along the process column of (·,T).
  void panel(Index t, const ColumnTrees& trees) const {
    const int owner = layout_.owner(t);
    if (mine(owner)) submit_panel(graph_, t);
    graph_.forward(graph_.tile(t), trees.over(owner, t, [&](Index i) { return updater(t, i); }));
    graph_.forward(graph_.normalized(t),
                   trees.over(owner, t, [&](Index j) { return updater(j, t); }));
  }

  const Graph& graph_;
  const Layout& layout_;
  Tree shape_;
  std::vector<bool> started_halos_;
  std::vector<int> priorities_;
  std::vector<Index> top_;
};

}  // namespace

void submit_factorization(std::span<const Graph> graphs, Tree shape) {
  std::vector<FactorSteps> matrices;
  matrices.reserve(graphs.size());
  for (const Graph& graph : graphs) matrices.emplace_back(graph, shape).submit_subtrees();
  bool more = true;
  for (Index stage = 0; std::exchange(more, false); ++stage) {
    for (const FactorSteps& matrix : matrices) more |= matrix.submit_top(stage);
  }
}

}  // namespace starinv
