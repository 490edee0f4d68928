#include "invert/steps.hpp"

namespace starinv {
namespace {

/// The term that finishes a sum must come last.
Term term(Mode mode, Finish finish) {
  return {mode == Mode::commute && finish != Finish::nothing ? Mode::update : mode, finish};
}

}  // namespace

SupernodeSteps::SupernodeSteps(const TaskGraph& graph, const Schedule& schedule, Index k)
    : graph_(graph),
      layout_(graph.layout),
      column_(layout_.column(k)),
      trees_(layout_, schedule.tree, graph.rank, k),
      add_(adding(schedule.sums)) {}

void SupernodeSteps::submit() const {
  for (int side = 0; side < graph_.sides(); ++side) {
    broadcast(side);
    for (const TileId j : column_.below()) gemm_and_reduce(j, side);
  }
  for (const TileId j : column_.below()) transpose(j);
  diagonal();
  for (const TileId t : column_.all()) halos(t);
}

void SupernodeSteps::share() const {
  for (const TileId j : column_.below()) transpose(j);
  for (const TileId t : column_.all()) halos(t);
}

void SupernodeSteps::broadcast(int side) const {
  graph_.forward(graph_.tile(column_.pivot, side), trees_.pivot(side));
  for (const TileId i : column_.below().reversed()) {
    if (mine(layout_.owner(i, side))) submit_normalize(graph_, i, side);
    graph_.forward(graph_.normalized(i, side), trees_.broadcast(i, side));
  }
}

void SupernodeSteps::gemm(TileId j, TileId i, int side, Mode mode) const {
  submit_gemm(graph_, {graph_.sum(j, side), mode}, graph_.normalized(i, side), side);
}

void SupernodeSteps::begin_diagonal(Finish finish) const {
  submit_invert_pivot(graph_, column_.pivot, finish);
}

void SupernodeSteps::add_to_diagonal(TileId j, Term term) const {
  submit_diagonal(graph_, j, term);
}

void SupernodeSteps::gemm_and_reduce(TileId j, int side) const {
  const TreeNode node = trees_.reduce(j, side);
  if (!node.member) return;
  Mode mode = Mode::write;
  // Z(·,I) is ready the later, the nearer I is to K.
  for (const TileId i : column_.below().reversed()) {
    if (!mine(layout_.crossing(j, i, side))) continue;
    gemm(j, i, side, mode);
    mode = add_;
  }
  reduce(j, side, node, mode, Finish::nothing);
}

/// `mode` is that of the first partial, and `finish` that of the last.
void SupernodeSteps::reduce(TileId j, int side, const TreeNode& node, Mode mode,
                            Finish finish) const {
  for (const int child : node.children) {
    graph_.sink.receive(graph_.partial(j, side, child), child);
    submit_reduce(graph_, j, side, child,
                  term(mode, child == node.children.back() ? finish : Finish::nothing));
    mode = add_;
  }
  if (node.parent >= 0) graph_.sink.send(graph_.sum(j, side), node.parent);
}

void SupernodeSteps::transpose(TileId j) const {
  if (graph_.general() || !layout_.has_mirror(j)) return;
  if (mine(layout_.owner(j, 0))) {
    submit_transpose(graph_, j);
    graph_.sink.send(graph_.mirror(j), layout_.owner(j, 1));
  } else if (mine(layout_.owner(j, 1))) {
    graph_.sink.receive(graph_.mirror(j), layout_.owner(j, 0));
  }
}

void SupernodeSteps::diagonal() const {
  const TreeNode node = trees_.reduce(column_.pivot, 0);
  if (!node.member) return;
  std::vector<TileId> own;
  for (const TileId j : column_.below().reversed()) {
    if (mine(layout_.owner(j))) own.push_back(j);
  }
  const bool root = node.parent < 0;
  const Finish finish = root && !graph_.general() ? Finish::symmetrize : Finish::nothing;
  const Finish last_own = node.children.empty() ? finish : Finish::nothing;
  if (root) begin_diagonal(own.empty() ? last_own : Finish::nothing);
  for (const TileId j : own) {
    const Mode mode = !root && j == own.front() ? Mode::write : add_;
    add_to_diagonal(j, term(mode, j == own.back() ? last_own : Finish::nothing));
  }
  reduce(column_.pivot, 0, node, add_, finish);
}

void SupernodeSteps::halos(TileId t) const {
  const auto users = layout_.halo_ranks(t);
  for (int side = 0; side < layout_.sides(t, graph_.symmetry); ++side) {
    const int owner = layout_.owner(t, side);
    const auto needs = [&](int user) { return layout_.needs_halo(t, side, user, graph_.symmetry); };
    if (mine(owner)) {
      for (const int user : users) {
        if (!needs(user)) continue;
        const Data halo = graph_.halo(t, side, user);
        submit_halo(graph_, halo);
        graph_.sink.send(halo, user);
      }
    } else if (std::binary_search(users.begin(), users.end(), graph_.rank) && needs(graph_.rank)) {
      graph_.sink.receive(graph_.halo(t, side, graph_.rank), owner);
    }
  }
}

std::vector<Data> boundary_sources(const TaskGraph& graph, SubtreeId s) {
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
  return sources;
}

void drop_column(const TaskGraph& graph, Index k) {
  if (!takes_part(graph.layout, {k}, graph.rank)) return;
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

void submit_inversion_stage(const TaskGraph& graph, const Schedule& schedule, Index stage) {
  const Stage& current = schedule.stages[stage];
  const bool own = takes_part(graph.layout, current, graph.rank);
  if (own) graph.sink.set_priority(current.priority);
  if (own && current.in_top()) SupernodeSteps(graph, schedule, current.supernode).submit();
  if (own && !current.in_top())
    submit_subtree(graph, current.subtree, boundary_sources(graph, current.subtree));
  for (const Index k : schedule.expiring[stage]) drop_column(graph, k);
  if (own) graph.sink.end_stage(schedule.stage_end);
}

void submit_inversion(const TaskGraph& graph, const Schedule& schedule) {
  for (Index stage = 0; stage < count(schedule.stages); ++stage) {
    submit_inversion_stage(graph, schedule, stage);
  }
}

}  // namespace starinv
