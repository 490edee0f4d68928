#include "invert/steps.hpp"

#include "codelets/inversion.hpp"

namespace starinv {
namespace {

/// The parallel selected inversion of one supernode K of the top.
class SupernodeSteps {
 public:
  SupernodeSteps(const TaskGraph& graph, Tree shape, Index k)
      : graph_(graph),
        layout_(graph.layout),
        column_(layout_.column(k)),
        trees_(layout_, shape, graph.rank, k) {}

  void submit() const {
    for (int side = 0; side < graph_.sides(); ++side) {
      graph_.forward(graph_.tile(column_.pivot, side), trees_.pivot(side));
      for (const TileId i : column_.below().reversed()) broadcast(i, side);
      for (const TileId j : column_.below()) gemm_and_reduce(j, side);
    }
    for (const TileId j : column_.below()) transpose(j);
    diagonal();
    for (const TileId t : column_.all()) halos(t);
  }

 private:
  bool mine(int rank) const { return rank == graph_.rank; }

  void broadcast(TileId i, int side) const {
    if (mine(layout_.owner(i, side))) submit_normalize(graph_, i, side);
    graph_.forward(graph_.normalized(i, side), trees_.broadcast(i, side));
  }

  void gemm_and_reduce(TileId j, int side) const {
    const TreeNode node = trees_.reduce(j, side);
    if (!node.member) return;
    Mode mode = Mode::write;
    // Z(·,I) is ready the later, the nearer I is to K.
    for (const TileId i : column_.below().reversed()) {
      if (!mine(layout_.crossing(j, i, side))) continue;
      submit_gemm(graph_, j, i, side, {mode});
      mode = Mode::update;
    }
    reduce(j, side, node, mode, Finish::nothing);
  }

  /// `mode` is that of the first partial, and `finish` that of the last.
  void reduce(TileId j, int side, const TreeNode& node, Mode mode, Finish finish) const {
    for (const int child : node.children) {
      graph_.sink.receive(graph_.partial(j, side, child), child);
      submit_reduce(graph_, j, side, child,
                    {mode, child == node.children.back() ? finish : Finish::nothing});
      mode = Mode::update;
    }
    if (node.parent >= 0) graph_.sink.send(graph_.sum(j, side), node.parent);
  }

  void transpose(TileId j) const {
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
    std::vector<TileId> own;
    for (const TileId j : column_.below()) {
      if (mine(layout_.owner(j))) own.push_back(j);
    }
    const bool root = node.parent < 0;
    const Finish finish = root && !graph_.general() ? Finish::symmetrize : Finish::nothing;
    const Finish last_own = node.children.empty() ? finish : Finish::nothing;
    if (root) submit_invert_pivot(graph_, column_.pivot, own.empty() ? last_own : Finish::nothing);
    for (const TileId j : own) {
      const Mode mode = !root && j == own.front() ? Mode::write : Mode::update;
      submit_diagonal(graph_, j, {mode, j == own.back() ? last_own : Finish::nothing});
    }
    reduce(column_.pivot, 0, node, Mode::update, finish);
  }

  void halos(TileId t) const {
    const auto users = layout_.halo_ranks(t);
    for (int side = 0; side < layout_.sides(t, graph_.symmetry); ++side) {
      const int owner = layout_.owner(t, side);
      const auto needs = [&](int user) {
        return layout_.needs_halo(t, side, user, graph_.symmetry);
      };
      if (mine(owner)) {
        for (const int user : users) {
          if (!needs(user)) continue;
          const Data halo = graph_.halo(t, side, user);
          submit_halo(graph_, halo);
          graph_.sink.send(halo, user);
        }
      } else if (std::binary_search(users.begin(), users.end(), graph_.rank) &&
                 needs(graph_.rank)) {
        graph_.sink.receive(graph_.halo(t, side, graph_.rank), owner);
      }
    }
  }

  const TaskGraph& graph_;
  const Layout& layout_;
  Column column_;
  ColumnTrees trees_;
};

void subtree(const TaskGraph& graph, SubtreeId s) {
  const Layout& layout = graph.layout;
  std::vector<Data> sources;
  for (const TileId t : layout.boundary_tiles(s)) {
    for (int side = 0; side < layout.sides(t, graph.symmetry); ++side) {
      if (layout.needs_halo(t, side, graph.rank, graph.symmetry)) {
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
bool takes_part(const TaskGraph& graph, Index k) {
  const Layout& layout = graph.layout;
  const Column column = layout.column(k);
  const int grid_columns = layout.options().grid.columns;
  const int grid_row = graph.rank / grid_columns;
  const int grid_column = graph.rank % grid_columns;
  bool in_row = false;
  bool in_column = false;
  for (const TileId t : column.all()) {
    in_row = in_row || layout.tile(t).grid_row == grid_row;
    in_column = in_column || layout.tile(t).grid_column == grid_column;
    if (in_row && in_column) return true;
  }
  // A boundary that meets any tile of the column meets its pivot.
  const auto users = layout.halo_ranks(column.pivot);
  return std::binary_search(users.begin(), users.end(), graph.rank);
}

void drop_column(const TaskGraph& graph, Index k) {
  if (!takes_part(graph, k)) return;
  const Column column = graph.layout.column(k);
  for (const TileId t : column.all()) {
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

void submit_inversion_stage(const TaskGraph& graph, const Schedule& schedule, Index stage) {
  const Stage& current = schedule.stages[stage];
  const bool own = current.in_top() ? takes_part(graph, current.supernode)
                                    : graph.layout.subtree(current.subtree).rank == graph.rank;
  if (own) graph.sink.set_priority(current.priority);
  if (own && current.in_top()) SupernodeSteps(graph, schedule.tree, current.supernode).submit();
  if (own && !current.in_top()) subtree(graph, current.subtree);
  for (const Index k : schedule.expiring[stage]) drop_column(graph, k);
  if (own) graph.sink.end_stage(schedule.stage_end);
}

void submit_inversion(const TaskGraph& graph, const Schedule& schedule) {
  for (Index stage = 0; stage < count(schedule.stages); ++stage) {
    submit_inversion_stage(graph, schedule, stage);
  }
}

}  // namespace starinv
