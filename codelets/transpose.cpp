#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_transpose(Job<T>& job) {
  const auto [mirror, tile] = job.template next<2>();
  copy(tile.dense(), job.reflection(), mirror.dense());
}

const Codelet transpose_codelet{"transpose", run_transpose<double>, run_transpose<Complex>};

}  // namespace

void submit_transpose(const TaskGraph& graph, TileId j) {
  graph.sink.submit({&transpose_codelet,
                     graph.layout.tile(j).supernode,
                     {{graph.mirror(j), Mode::write}, {graph.tile(j), Mode::read}}});
}

}  // namespace starinv
