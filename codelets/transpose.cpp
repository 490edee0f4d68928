#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  copy(job.dense(1), job.reflection(), job.dense(0));
}

const Codelet codelet{"transpose", run<double>, run<Complex>};

}  // namespace

void submit_transpose(const Graph& graph, Index j) {
  graph.sink.submit({&codelet,
                     graph.layout.tile(j).supernode,
                     {{graph.mirror(j), Mode::write}, {graph.tile(j), Mode::read}}});
}

}  // namespace starinv
