#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  const auto [mirror, tile] = job.template next<2>();
  copy(tile.dense(), job.reflection(), mirror.dense());
}

const Codelet codelet{"transpose", run<double>, run<Complex>};

}  // namespace

void submit_transpose(const TaskGraph& graph, TileId j) {
  graph.sink.submit({&codelet,
                     graph.layout.tile(j).supernode,
                     {{graph.mirror(j), Mode::write}, {graph.tile(j), Mode::read}}});
}

}  // namespace starinv
