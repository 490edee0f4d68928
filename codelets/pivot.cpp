#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  factor_pivot(job.pivot(0), job.reflection(), job.stability(), job.scratch);
}

const Codelet codelet{"pivot", run<double>, run<Complex>};

}  // namespace

void submit_pivot(const Graph& graph, Index pivot) {
  const double w = graph.layout.width(pivot);
  graph.sink.submit({&codelet,
                     graph.layout.tile(pivot).supernode,
                     {{graph.tile(pivot), Mode::update}},
                     2 * w * w * w / 3});
}

}  // namespace starinv
