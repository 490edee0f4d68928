#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  const Operand<T> block = job.next();
  factor_pivot(block.pivot(), job.reflection(), job.stability(), job.scratch);
}

const Codelet codelet{"pivot", run<double>, run<Complex>};

}  // namespace

void submit_pivot(const TaskGraph& graph, TileId pivot) {
  const double w = graph.layout.width(pivot);
  graph.sink.submit({&codelet,
                     graph.layout.tile(pivot).supernode,
                     {{graph.tile(pivot), Mode::update}},
                     2 * w * w * w / 3});
}

}  // namespace starinv
