#include "codelets/job.hpp"
#include "codelets/sandwich.hpp"

namespace starinv {
namespace {

template <class T>
void run_pivot_up(Job<T>& job) {
  const SandwichKind kind{job.problem.of_factor, job.problem.symmetry};
  const auto factor = job.next_by_side(kind.of_a);
  const auto blocks = job.next_by_side();
  BySide<PivotFactors<T>> results;
  for (int side = 0; side < kind.sides(); ++side) {
    const auto [whole, right_inverse] = job.template next<2>();
    results[side] = {whole.dense(), right_inverse.dense()};
  }
  reduce_pivot<T>(kind, {factor[0].pivot(), factor[1].pivot()},
                  {blocks[0].dense(), blocks[1].dense()}, results, job.scratch);
}

template <class T>
void run_panel_up(Job<T>& job) {
  const auto [pivot, factor, whole, right_inverse] = job.template next<4>();
  const auto [l, h, packed_l, packed_h, panel] = job.template next<5>();
  reduce_panel<T>(pivot.pivot(), factor.dense(), {whole.dense(), right_inverse.dense()},
                  panel.dense(), l.dense(), h.dense(), job.scratch);
  pack(l.dense(), job.reflection(), packed_l.part.packed_reflection());
  pack(h.dense(), job.reflection(), packed_h.part.packed_reflection());
}

template <class T>
void run_subtree_up(Job<T>& job) {
  const auto factor = job.next_by_side(job.problem.of_factor);
  const auto [lower, upper] = job.next_by_side();
  const auto sums = job.has_next() ? job.next_by_side() : BySide<Operand<T>>{};
  reduce_subtree<T>(job.layout, lower.key.subtree(), {job.problem.of_factor, job.problem.symmetry},
                    {factor[0].data(), factor[1].data()}, {lower.data(), upper.data()},
                    {sums[0].dense(), sums[1].dense()}, job.scratch);
}

const Codelet of_pivot{"sandwich_pivot", run_pivot_up<double>, run_pivot_up<Complex>};
const Codelet of_panel{"sandwich_panel", run_panel_up<double>, run_panel_up<Complex>};
const Codelet subtree_up{"sandwich_subtree", run_subtree_up<double>, run_subtree_up<Complex>};

}  // namespace

void submit_reduce_pivot(const SandwichGraphs& graphs, TileId pivot) {
  const TaskGraph& x = graphs.x;
  const double w = x.layout.width(pivot);
  Task task{&of_pivot, x.layout.tile(pivot).supernode, {}, 5 * w * w * w};
  for (int side = 0; side < graphs.factor.sides(); ++side)
    task.accesses.push_back({graphs.factor.tile(pivot, side), Mode::read});
  for (int side = 0; side < x.sides(); ++side)
    task.accesses.push_back({x.tile(pivot, side), Mode::update});
  for (int side = 0; side < x.sides(); ++side) {
    task.accesses.push_back({graphs.whole(pivot, side), Mode::write});
    task.accesses.push_back({graphs.right_inverse(pivot, side), Mode::write});
  }
  x.sink.submit(std::move(task));
}

void submit_reduce_panel(const SandwichGraphs& graphs, TileId i, int side) {
  const Layout& layout = graphs.x.layout;
  const TileId pivot = layout.pivot_of(i);
  const double w = layout.width(i);
  graphs.x.sink.submit({&of_panel,
                        layout.tile(i).supernode,
                        {{graphs.factor.tile(pivot, side), Mode::read},
                         {graphs.factor.tile(i, side), Mode::read},
                         {graphs.whole(pivot, side), Mode::read},
                         {graphs.right_inverse(pivot, side), Mode::read},
                         {graphs.l(i, side), Mode::write},
                         {graphs.h(i, side), Mode::write},
                         {graphs.packed_l(i, side), Mode::write},
                         {graphs.packed_h(i, side), Mode::write},
                         {graphs.x.tile(i, side), Mode::update}},
                        5 * layout.tile(i).height * w * w});
}

void submit_reduce_subtree(const SandwichGraphs& graphs, SubtreeId s) {
  const TaskGraph& x = graphs.x;
  const Subtree& subtree = x.layout.subtree(s);
  Task task{&subtree_up, subtree.end - 1, {}, 2 * x.sides() * subtree.factor_flops};
  for (int side = 0; side < graphs.factor.sides(); ++side)
    task.accesses.push_back({graphs.factor.subtree(s, side), Mode::read});
  for (int side = 0; side < x.sides(); ++side)
    task.accesses.push_back({x.subtree(s, side), Mode::update});
  for (int side = 0; side < x.sides() && !x.layout.boundary(s).empty(); ++side)
    task.accesses.push_back({x.contribution(s, side), Mode::write});
  x.sink.submit(std::move(task));
}

}  // namespace starinv
