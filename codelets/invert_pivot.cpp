#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_invert_pivot(Job<T>& job) {
  const auto [lower, upper] = job.next_by_side();
  invert_pivot<T>({lower.pivot(), upper.pivot()}, job.problem.symmetry, job.scratch);
  job.finish(lower);
}

const Codelet invert_pivot_codelet{"diagonal", run_invert_pivot<double>, run_invert_pivot<Complex>};

}  // namespace

void submit_invert_pivot(const TaskGraph& graph, TileId pivot, Finish finish) {
  const double w = graph.layout.width(pivot);
  Task task{&invert_pivot_codelet,
            graph.layout.tile(pivot).supernode,
            {{graph.tile(pivot), Mode::update}},
            graph.sides() * w * w * w / 3,
            finish};
  if (graph.general()) task.accesses.push_back({graph.tile(pivot, 1), Mode::read});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
