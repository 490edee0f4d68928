#include "codelets/factorization.hpp"
#include "codelets/job.hpp"
#include "kernels/subtree.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  factor_subtree(job.layout, job.data(0).id, job.buffer(0),
                 job.buffers() > 1 ? job.dense(1) : Dense<T>{}, job.reflection(),
                 job.problem.stability, job.scratch);
}

const Codelet codelet{"subtree_factor", run<double>, run<Complex>};

}  // namespace

void submit_subtree_factor(const Graph& graph, Index s) {
  const Subtree& subtree = graph.layout.subtrees()[s];
  Task task{&codelet, subtree.end - 1, {{graph.subtree(s), Mode::update}}, subtree.factor_flops};
  if (!graph.layout.boundary(s).empty())
    task.accesses.push_back({graph.contribution(s), Mode::write});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
