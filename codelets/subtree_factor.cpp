#include "codelets/factorization.hpp"
#include "codelets/job.hpp"
#include "kernels/subtree.hpp"

namespace starinv {
namespace {

template <class T>
void run_subtree_factor(Job<T>& job) {
  const auto [lower, upper] = job.next_by_side();
  const auto sums = job.has_next() ? job.next_by_side() : BySide<Operand<T>>{};
  factor_subtree<T>(job.layout, lower.key.subtree(), {lower.data(), upper.data()},
                    {sums[0].dense(), sums[1].dense()}, job.problem.symmetry, job.problem.stability,
                    job.scratch);
}

const Codelet factoring{"subtree_factor", run_subtree_factor<double>, run_subtree_factor<Complex>};

}  // namespace

void submit_subtree_factor(const TaskGraph& graph, SubtreeId s) {
  const Subtree& subtree = graph.layout.subtree(s);
  Task task{&factoring, subtree.end - 1, {}, graph.sides() * subtree.factor_flops};
  for (int side = 0; side < graph.sides(); ++side)
    task.accesses.push_back({graph.subtree(s, side), Mode::update});
  for (int side = 0; side < graph.sides() && !graph.layout.boundary(s).empty(); ++side)
    task.accesses.push_back({graph.contribution(s, side), Mode::write});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
