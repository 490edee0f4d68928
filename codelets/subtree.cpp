#include "kernels/subtree.hpp"
#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_subtree(Job<T>& job) {
  const auto [lower, upper] = job.next_by_side();
  invert_subtree<T>(job.layout, lower.key.subtree(), {lower.data(), upper.data()},
                    job.rest_as_sources(0), job.problem.symmetry, job.scratch);
}

const Codelet subtree_codelet{"subtree", run_subtree<double>, run_subtree<Complex>};

}  // namespace

void submit_subtree(const TaskGraph& graph, SubtreeId s, std::span<const Data> sources) {
  const Subtree& subtree = graph.layout.subtree(s);
  Task task{&subtree_codelet, subtree.end - 1, {}, graph.sides() * subtree.invert_flops};
  for (int side = 0; side < graph.sides(); ++side) {
    task.accesses.push_back({graph.subtree(s, side), Mode::update});
  }
  for (const Data& source : sources) task.accesses.push_back({source, Mode::read});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
