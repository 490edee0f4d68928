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

template <class T>
void offload_invert_pivot(Job<T>& job, Device& device) {
  const auto [lower, upper] = job.next_by_side();
  offloaded::invert_pivot<T>({lower.device_pivot(), upper.device_pivot()}, job.problem.symmetry,
                             device, job.scratch);
  job.finish(lower, device);
}

const Codelet invert_pivot_codelet{"diagonal", run_invert_pivot<double>, run_invert_pivot<Complex>,
                                   offload_invert_pivot<double>, offload_invert_pivot<Complex>};

}  // namespace

void submit_invert_pivot(const TaskGraph& graph, TileId pivot, Finish finish) {
  const double w = graph.layout.width(pivot);
  Task task{&invert_pivot_codelet,
            graph.layout.tile(pivot).supernode,
            {{graph.tile(pivot), Mode::update}},
            graph.sides() * w * w * w / 3,
            finish};
  task.on_device.flops = 2 * w * w * w - task.flops;
  if (graph.general()) task.accesses.push_back({graph.tile(pivot, 1), Mode::read});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
