#include "invert/steps.hpp"

#include <utility>

#include "codelets/inversion.hpp"

namespace starinv {
namespace {

/// The parallel selected inversion of one supernode K of the top.
class SupernodeSteps {
 public:
  SupernodeSteps(const Graph& graph, Tree shape, Index k)
      : graph_(graph),
        layout_(graph.layout),
        column_(layout_.column(k)),
        trees_(layout_, shape, graph.rank, k) {}

  void submit() const {
    for (int side = 0; side < graph_.sides(); ++side) {
      graph_.forward(graph_.tile(column_.pivot, side), trees_.pivot(side));
      for (Index i = column_.end - 1; i > column_.pivot; --i) broadcast(i, side);
      for (Index j = column_.first(); j < column_.end; ++j) gemm_and_reduce(j, side);
    }
    for (Index j = column_.first(); j < column_.end; ++j) transpose(j);
    diagonal();
    for (Index t = column_.pivot; t < column_.end; ++t) halos(t);
  }

 private:
  bool mine(int rank) const { return rank == graph_.rank; }

  void broadcast(Index i, int side) const {
    if (mine(layout_.owner(i, side))) submit_broadcast(graph_, i, side);
    graph_.forward(graph_.normalized(i, side), trees_.broadcast(i, side));
  }

  void gemm_and_reduce(Index j, int side) const {
    const TreeNode node = trees_.reduce(j, side);
    if (!node.member) return;
    bool first = true;
    // Z(·,I) is ready the later, the nearer I is to K.
    for (Index i = column_.end - 1; i > column_.pivot; --i) {
      if (mine(layout_.crossing(j, i, side)))
        submit_gemm(graph_, j, i, side, std::exchange(first, false));
    }
    reduce(j, side, node, first, false);
  }

  void reduce(Index j, int side, const TreeNode& node, bool first, bool symmetrize) const {
    for (const int child : node.children) {
      graph_.sink.receive(graph_.partial(j, side, child), child);
      submit_reduce(graph_, j, side, child,
                    {std::exchange(first, false), symmetrize && child == node.children.back()});
    }
    if (node.parent >= 0) graph_.sink.send(graph_.sum(j, side), node.parent);
  }

  void transpose(Index j) const {
    if (graph_.general() || !layout_.has_mirror(j)) return;
    if (mine(layout_.owner(j, 0))) {
      submit_transpose(graph_, j);
      graph_.sink.send(graph_.mirror(j), layout_.owner(j, 1));
    } else if (mine(layout_.owner(j, 1))) {
      graph_.sink.receive(graph_.mirror(j), layout_.owner(j, 0));
    }
  }

  void diagonal() const {
    const TreeNode node = trees_.pivot(0);
    if (!node.member) return;
    std::vector<Index> own;
    for (Index j = column_.first(); j < column_.end; ++j) {
      if (mine(layout_.owner(j))) own.push_back(j);
    }
    const bool root = node.parent < 0;
    const bool symmetrize = root && !graph_.general();
    const bool ends_here = symmetrize && node.children.empty();
    if (root) submit_diagonal_start(graph_, column_.pivot, ends_here && own.empty());
    for (const Index j : own) {
      submit_diagonal_update(graph_, j, {!root && j == own.front(), ends_here && j == own.back()});
    }
    reduce(column_.pivot, 0, node, false, symmetrize);
  }

  void halos(Index t) const {
    const auto users = layout_.halo_ranks(t);
    for (int side = 0; side < layout_.sides_of(t, graph_.general()); ++side) {
      const int owner = layout_.owner(t, side);
      const auto needs = [&](int user) {
        return layout_.needs_halo(t, side, user, graph_.general());
      };
      if (mine(owner)) {
        for (const int user : users) {
          if (!needs(user)) continue;
          const Data halo = graph_.halo(t, side, user);
          submit_halo(graph_, t, halo);
          graph_.sink.send(halo, user);
        }
      } else if (std::binary_search(users.begin(), users.end(), graph_.rank) &&
                 needs(graph_.rank)) {
        graph_.sink.receive(graph_.halo(t, side, graph_.rank), owner);
      }
    }
  }

  const Graph& graph_;
  const Layout& layout_;
  Column column_;
  ColumnTrees trees_;
};

void subtree(const Graph& graph, Index s) {
  const Layout& layout = graph.layout;
  std::vector<Data> sources;
  for (const Index t : layout.boundary_tiles(s)) {
    for (int side = 0; side < layout.sides_of(t, graph.general()); ++side) {
      if (layout.needs_halo(t, side, graph.rank, graph.general())) {
        sources.push_back(graph.halo(t, side, graph.rank));
      } else {
        sources.push_back(layout.owner(t, side) == graph.rank ? graph.tile(t, side)
                                                              : graph.mirror(t));
      }
    }
  }
  submit_subtree(graph, s, sources);
}

/// Whether the rank may have anything to do with block column K. On a large grid most have not.
bool takes_part(const Graph& graph, Index k) {
  const Layout& layout = graph.layout;
  const Column column = layout.column(k);
  const int grid_columns = layout.options().grid.columns;
  const int grid_row = graph.rank / grid_columns;
  const int grid_column = graph.rank % grid_columns;
  bool in_row = false;
  bool in_column = false;
  for (Index t = column.pivot; t < column.end; ++t) {
    in_row = in_row || layout.tile(t).grid_row == grid_row;
    in_column = in_column || layout.tile(t).grid_column == grid_column;
    if (in_row && in_column) return true;
  }
  // A boundary that meets any tile of the column meets its pivot.
  const auto users = layout.halo_ranks(column.pivot);
  return std::binary_search(users.begin(), users.end(), graph.rank);
}

void drop_column(const Graph& graph, Index k) {
  if (!takes_part(graph, k)) return;
  const Column column = graph.layout.column(k);
  for (Index t = column.pivot; t < column.end; ++t) {
    const auto users = graph.layout.halo_ranks(t);
    const bool user = std::binary_search(users.begin(), users.end(), graph.rank);
    for (int side = 0; side < graph.sides(); ++side) {
      if (graph.layout.owner(t, side) == graph.rank)
        graph.sink.drop(graph.key(Kind::tile, t, side));
      if (user) graph.sink.drop(graph.key(Kind::halo, t, side, graph.rank));
    }
    if (graph.layout.owner(t, 1) == graph.rank) graph.sink.drop(graph.key(Kind::mirror, t));
  }
}

}  // namespace

void submit_inversion_stage(const Graph& graph, const Schedule& schedule, Index stage) {
  const Stage& current = schedule.stages[stage];
  const bool own = current.subtree >= 0
                       ? graph.layout.subtrees()[current.subtree].rank == graph.rank
                       : takes_part(graph, current.supernode);
  if (own) graph.sink.set_priority(current.priority);
  if (own && current.subtree >= 0) subtree(graph, current.subtree);
  if (own && current.subtree < 0) SupernodeSteps(graph, schedule.tree, current.supernode).submit();
  for (const Index k : schedule.expiring[stage]) drop_column(graph, k);
  if (own) graph.sink.end_stage(schedule.serial);
}

void submit_inversion(const Graph& graph, const Schedule& schedule) {
  for (Index stage = 0; stage < count(schedule.stages); ++stage) {
    submit_inversion_stage(graph, schedule, stage);
  }
}

}  // namespace starinv
