#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  normalize(job.pivot(2), job.dense(1), job.dense(0), job.scratch);
}

const Codelet codelet{"broadcast", run<double>, run<Complex>};

}  // namespace

void submit_broadcast(const Graph& graph, Index i, int side) {
  const Tile& tile = graph.layout.tile(i);
  const double w = graph.layout.width(i);
  graph.sink.submit({&codelet,
                     tile.supernode,
                     {{graph.normalized(i, side), Mode::write},
                      {graph.tile(i, side), Mode::read},
                      {graph.tile(graph.layout.pivot_of(i), side), Mode::read}},
                     tile.height * w * w});
}

}  // namespace starinv
