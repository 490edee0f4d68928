#include "sandwich/steps.hpp"

#include <iterator>

#include "codelets/factorization.hpp"
#include "factor/steps.hpp"
#include "invert/steps.hpp"

namespace starinv {
namespace {

class UpwardSteps final : public FactorSteps {
 public:
  UpwardSteps(const SandwichGraphs& graphs, const Schedule& schedule)
      : FactorSteps(graphs.x, schedule), graphs_(graphs) {}

 private:
  void eliminate_subtree(SubtreeId s) const override { submit_reduce_subtree(graphs_, s); }

  void eliminate(Column column, const ColumnTrees& trees) const override {
    const TaskGraph& x = graphs_.x;
    const TileId pivot = column.pivot;
    if (mine(x.layout.owner(pivot))) submit_reduce_pivot(graphs_, pivot);
    for (int side = 0; side < x.sides(); ++side) {
      for (const Data& data : {graphs_.factor.tile(pivot, side), graphs_.whole(pivot, side),
                               graphs_.right_inverse(pivot, side)})
        x.forward(data, trees.pivot(side));
      for (const TileId t : column.below()) {
        if (mine(x.layout.owner(t, side))) submit_reduce_panel(graphs_, t, side);
        share_panel(graphs_.l(t, side), graphs_.packed_h(t, side), trees);
        share_panel(graphs_.h(t, side), graphs_.packed_l(t, side), trees);
      }
    }
  }

  void update(TileId j, TileId i, int side, Mode mode) const override {
    const int other = graphs_.x.other(side);
    submit_update(graphs_.x, graphs_.l(j, side), graphs_.packed_h(i, other), side, mode);
    submit_update(graphs_.x, graphs_.h(j, side), graphs_.packed_l(i, other), side, mode);
  }

  const SandwichGraphs& graphs_;
};

class DownwardSteps final : public SupernodeSteps {
 public:
  DownwardSteps(const SandwichGraphs& graphs, const Schedule& schedule, Index k)
      : SupernodeSteps(graphs.x, schedule, k), graphs_(graphs), kind_(graphs.kind()) {}

 private:
  void broadcast(int side) const override {
    const int right = kind_.right_side(side);
    const Finish finish = kind_.conjugates() ? Finish::conjugate : Finish::nothing;
    graph_.forward(graphs_.factor.tile(column_.pivot, right), trees_.pivot(right));
    for (const TileId i : column_.below().reversed()) {
      const int from = layout_.owner(i, right);
      const int to = layout_.owner(i, side);
      if (mine(from)) submit_normalize(graphs_.factor, i, right, finish);
      if (mine(to)) submit_pack(graphs_, i, side);
      // A general A keeps Û and Z(K,I) across the diagonal from the one side of X.
      const TreeNode across = tree_node(Tree::flat, from, std::vector{to}, graph_.rank, 0);
      graph_.forward(graphs_.right_normalized(i, side), across);
      graph_.forward(graphs_.z.tile(i, right), across);
      graph_.forward(graphs_.right_normalized(i, side), trees_.broadcast(i, side));
      graph_.forward(graphs_.m(i, side), trees_.broadcast(i, side));
    }
  }

  void gemm(TileId j, TileId i, int side, Mode mode) const override {
    submit_gemm(graphs_.z, {graph_.sum(j, side), mode}, graphs_.m(i, side), side);
    submit_gemm(graph_, {graph_.sum(j, side), add_}, graphs_.right_normalized(i, side), side);
  }

  /// The way up has left the first term in the block.
  void begin_diagonal(Finish /*finish*/) const override {}
  void add_to_diagonal(TileId j, Term term) const override {
    submit_sandwich_diagonal(graphs_, j, term);
  }

  const SandwichGraphs& graphs_;
  SandwichKind kind_;
};

}  // namespace

void submit_sandwich_up(const SandwichGraphs& graphs, const Schedule& schedule) {
  UpwardSteps steps(graphs, schedule);
  for (Index stage = 0; stage < steps.stages(); ++stage) steps.submit(stage);
}

void submit_sandwich_down(const SandwichGraphs& graphs, const Schedule& schedule) {
  Sink& sink = graphs.x.sink;
  for (Index at = 0; at < count(schedule.stages); ++at) {
    const Stage& stage = schedule.stages[at];
    const bool own = takes_part(graphs.x.layout, stage, graphs.x.rank);
    if (own) sink.set_priority(stage.priority);
    if (own && stage.in_top()) {
      SupernodeSteps(graphs.z, schedule, stage.supernode).share();
      DownwardSteps(graphs, schedule, stage.supernode).submit();
    } else if (own) {
      std::vector<Data> sources = boundary_sources(graphs.z, stage.subtree);
      std::ranges::copy(boundary_sources(graphs.x, stage.subtree), std::back_inserter(sources));
      submit_complete_subtree(graphs, stage.subtree, sources);
    }
    for (const Index k : schedule.expiring[at]) {
      for (const TaskGraph* graph : {&graphs.factor, &graphs.z, &graphs.x}) drop_column(*graph, k);
    }
    if (own) sink.end_stage(schedule.stage_end);
  }
}

}  // namespace starinv
