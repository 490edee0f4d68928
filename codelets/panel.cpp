#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  factor_panel(job.pivot(2), job.reflection(), job.dense(0), job.dense(1), job.stability());
}

const Codelet codelet{"panel", run<double>, run<Complex>};

}  // namespace

void submit_panel(const Graph& graph, Index i) {
  const Tile& tile = graph.layout.tile(i);
  const double w = graph.layout.width(i);
  graph.sink.submit({&codelet,
                     tile.supernode,
                     {{graph.tile(i), Mode::update},
                      {graph.normalized(i), Mode::write},
                      {graph.tile(graph.layout.pivot_of(i)), Mode::read}},
                     tile.height * w * w});
}

}  // namespace starinv
