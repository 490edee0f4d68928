#include "codelets/factorization.hpp"
#include "codelets/job.hpp"
#include "kernels/subtree.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  const Operand<T> panels = job.next();
  const Dense<T> contribution = job.has_next() ? job.next().dense() : Dense<T>{};
  factor_subtree(job.layout, panels.key.subtree(), panels.data(), contribution, job.reflection(),
                 job.problem.stability, job.scratch);
}

const Codelet codelet{"subtree_factor", run<double>, run<Complex>};

}  // namespace

void submit_subtree_factor(const TaskGraph& graph, SubtreeId s) {
  const Subtree& subtree = graph.layout.subtree(s);
  Task task{&codelet, subtree.end - 1, {{graph.subtree(s), Mode::update}}, subtree.factor_flops};
  if (!graph.layout.boundary(s).empty())
    task.accesses.push_back({graph.contribution(s), Mode::write});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
