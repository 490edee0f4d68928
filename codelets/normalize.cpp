#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_normalize(Job<T>& job) {
  const auto [normalized, panel, pivot] = job.template next<3>();
  normalize(pivot.pivot(), panel.dense(), normalized.part.packed(), job.scratch);
  job.finish(normalized);
}

template <class T>
void offload_normalize(Job<T>& job, Device& device) {
  const auto [normalized, panel, pivot] = job.template next<3>();
  offloaded::normalize(pivot.device_pivot(), panel.part, normalized.part.packed(), device,
                       job.scratch);
  job.finish(normalized, device);
}

const Codelet normalize_codelet{"broadcast", run_normalize<double>, run_normalize<Complex>,
                                offload_normalize<double>, offload_normalize<Complex>};

}  // namespace

void submit_normalize(const TaskGraph& graph, TileId i, int side, Finish finish) {
  const Tile& tile = graph.layout.tile(i);
  const double w = graph.layout.width(i);
  graph.sink.submit({&normalize_codelet,
                     tile.supernode,
                     {{graph.normalized(i, side), Mode::write},
                      {graph.tile(i, side), Mode::read},
                      {graph.tile(graph.layout.pivot_of(i), side), Mode::read}},
                     tile.height * w * w,
                     finish,
                     {.flops = tile.height * w * w}});
}

}  // namespace starinv
