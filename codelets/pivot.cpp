#include <bit>

#include "codelets/factorization.hpp"
#include "codelets/job.hpp"
#include "kernels/device/pivot.hpp"

namespace starinv {
namespace {

template <class T>
void run_pivot(Job<T>& job) {
  if (job.is_futile()) return;
  const auto [lower, upper] = job.next_by_side();
  factor_pivot<T>({lower.pivot(), upper.pivot()}, job.problem.symmetry, job.stability(),
                  job.scratch);
}

template <class T>
void offload_pivot(Job<T>& job, Device& device) {
  if (job.is_futile()) return;
  const auto [lower, upper] = job.next_by_side();
  offloaded::factor_pivot<T>({lower.device_pivot(), upper.device_pivot()}, job.problem.symmetry,
                             job.stability(), device, job.scratch);
}

/// Each piece goes to the host and back, and each halving takes seven launches a side.
DeviceExtras extras_of_wide_pivot(Index width, int sides, double flops) {
  const auto pieces = static_cast<int>(
      std::bit_ceil(static_cast<unsigned>((width - 1) / offloaded::widest_host_piece + 1)));
  return {
      .flops = flops, .launches = pieces * (3 + 9 * sides), .host_share = 1.0 / (pieces * pieces)};
}

const Codelet wide_pivot_codelet{"pivot", run_pivot<double>, run_pivot<Complex>,
                                 offload_pivot<double>, offload_pivot<Complex>};
const Codelet pivot_codelet{"pivot", run_pivot<double>, run_pivot<Complex>};

}  // namespace

void submit_pivot(const TaskGraph& graph, TileId pivot) {
  const double w = graph.layout.width(pivot);
  Task task{
      &pivot_codelet, graph.layout.tile(pivot).supernode, {}, graph.sides() * 2 * w * w * w / 3};
  if (w > offloaded::widest_host_piece) {
    task.codelet = &wide_pivot_codelet;
    task.on_device = extras_of_wide_pivot(graph.layout.width(pivot), graph.sides(), task.flops);
  }
  for (int side = 0; side < graph.sides(); ++side)
    task.accesses.push_back({graph.tile(pivot, side), Mode::update});
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
