#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_panel(Job<T>& job) {
  if (job.is_futile()) return;
  const auto [panel, scaled, pivot] = job.template next<3>();
  factor_panel(pivot.pivot(), job.reflection(), panel.dense(), panel.part.rows,
               scaled.part.packed_reflection(), job.stability(), job.scratch);
}

template <class T>
void offload_panel(Job<T>& job, Device& device) {
  if (job.is_futile()) return;
  const auto [panel, scaled, pivot] = job.template next<3>();
  offloaded::factor_panel(pivot.device_pivot(), job.reflection(), panel.part,
                          scaled.part.packed_reflection(), job.stability(), device, job.scratch);
}

const Codelet panel_codelet{"panel", run_panel<double>, run_panel<Complex>, offload_panel<double>,
                            offload_panel<Complex>};

}  // namespace

void submit_panel(const TaskGraph& graph, TileId i, int side) {
  const Tile& tile = graph.layout.tile(i);
  const double w = graph.layout.width(i);
  graph.sink.submit({&panel_codelet,
                     tile.supernode,
                     {{graph.tile(i, side), Mode::update},
                      {graph.scaled(i, side), Mode::write},
                      {graph.tile(graph.layout.pivot_of(i), graph.other(side)), Mode::read}},
                     tile.height * w * w,
                     Finish::nothing,
                     {.flops = tile.height * w * w, .launches = 1}});
}

}  // namespace starinv
