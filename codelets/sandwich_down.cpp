#include "codelets/job.hpp"
#include "codelets/sandwich.hpp"

namespace starinv {
namespace {

template <class T>
void run_pack(Job<T>& job) {
  const auto [packed, tile] = job.template next<2>();
  pack(tile.dense(), Op::none, packed.part.packed());
}

template <class T>
void run_diagonal_down(Job<T>& job) {
  const auto [sum, right, z, m, x] = job.template next<5>();
  update_sandwich_diagonal<T>({job.problem.of_factor, job.problem.symmetry},
                              {right.part.packed(), x.dense(), m.part.packed(), z.dense()},
                              sum.beta(), sum.dense(), job.scratch);
  job.finish(sum);
}

template <class T>
void run_subtree_down(Job<T>& job) {
  const SandwichKind kind{job.problem.of_factor, job.problem.symmetry};
  const auto factor = job.next_by_side(kind.of_a);
  const auto z = job.next_by_side(kind.of_a);
  const auto x = job.next_by_side();
  const std::vector<Source<T>> z_sources = job.next_sources(0, kind.of_a);
  const std::vector<Source<T>> x_sources = job.rest_as_sources(0);
  complete_subtree<T>(job.layout, x[0].key.subtree(), kind, {factor[0].data(), factor[1].data()},
                      {{z[0].data(), z[1].data()}, z_sources},
                      {{x[0].data(), x[1].data()}, x_sources}, job.scratch);
}

const Codelet packing{"broadcast", run_pack<double>, run_pack<Complex>};
const Codelet of_diagonal{"sandwich_diagonal", run_diagonal_down<double>,
                          run_diagonal_down<Complex>};
const Codelet subtree_down{"sandwich_subtree", run_subtree_down<double>, run_subtree_down<Complex>};

}  // namespace

void submit_pack(const SandwichGraphs& graphs, TileId i, int side) {
  const TaskGraph& x = graphs.x;
  x.sink.submit({&packing,
                 x.layout.tile(i).supernode,
                 {{graphs.m(i, side), Mode::write}, {x.tile(i, side), Mode::read}}});
}

void submit_sandwich_diagonal(const SandwichGraphs& graphs, TileId j, Term term) {
  const TaskGraph& x = graphs.x;
  const Tile& tile = x.layout.tile(j);
  const double w = x.layout.width(j);
  const int last = x.sides() - 1;
  x.sink.submit({&of_diagonal,
                 tile.supernode,
                 {{x.sum(x.layout.pivot_of(j), 0), term.mode},
                  {graphs.right_normalized(j, last), Mode::read},
                  {graphs.z.tile(j, graphs.kind().right_side(0)), Mode::read},
                  {graphs.m(j, last), Mode::read},
                  {x.tile(j), Mode::read}},
                 2 * x.sides() * tile.height * w * w,
                 term.finish});
}

void submit_complete_subtree(const SandwichGraphs& graphs, SubtreeId s,
                             std::span<const Data> sources) {
  const TaskGraph& x = graphs.x;
  const Subtree& subtree = x.layout.subtree(s);
  Task task{&subtree_down, subtree.end - 1, {}, 2 * x.sides() * subtree.invert_flops};
  for (const TaskGraph* graph : {&graphs.factor, &graphs.z, &x}) {
    for (int side = 0; side < graph->sides(); ++side)
      task.accesses.push_back({graph->subtree(s, side), graph == &x ? Mode::update : Mode::read});
  }
  for (const Data& source : sources) task.accesses.push_back({source, Mode::read});
  x.sink.submit(std::move(task));
}

}  // namespace starinv
