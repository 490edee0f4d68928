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

const Codelet normalize_codelet{"broadcast", run_normalize<double>, run_normalize<Complex>};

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
                     finish});
}

}  // namespace starinv
