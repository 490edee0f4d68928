#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_pivot(Job<T>& job) {
  const auto [lower, upper] = job.next_by_side();
  factor_pivot<T>({lower.pivot(), upper.pivot()}, job.problem.symmetry, job.stability(),
                  job.scratch);
}

const Codelet pivot_codelet{"pivot", run_pivot<double>, run_pivot<Complex>};

}  // namespace

void submit_pivot(const TaskGraph& graph, TileId pivot) {
  const double w = graph.layout.width(pivot);
  Task task{
      &pivot_codelet, graph.layout.tile(pivot).supernode, {}, graph.sides() * 2 * w * w * w / 3};
  for (int side = 0; side < graph.sides(); ++side)
    task.accesses.push_back({graph.tile(pivot, side), Mode::update});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
