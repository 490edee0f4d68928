#include "kernels/subtree.hpp"
#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  const Index sides = job.task.argument;
  invert_subtree<T>(job.layout, job.data(0).id, {job.buffer(0), job.buffer(sides - 1)},
                    job.sources(sides, 0), job.problem.symmetry, job.scratch);
}

const Codelet codelet{"subtree", run<double>, run<Complex>};

}  // namespace

void submit_subtree(const Graph& graph, Index s, std::span<const Data> sources) {
  const Subtree& subtree = graph.layout.subtrees()[s];
  Task task{&codelet, subtree.end - 1, {}, graph.sides() * subtree.invert_flops, graph.sides()};
  for (int side = 0; side < graph.sides(); ++side) {
    task.accesses.push_back({graph.subtree(s, side), Mode::update});
  }
  for (const Data& source : sources) task.accesses.push_back({source, Mode::read});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
