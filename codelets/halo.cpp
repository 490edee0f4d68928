#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  const Source<T> tile{job.part(1)};
  gather<T>({&tile, 1}, job.reflection(), job.part(0));
}

const Codelet codelet{"halo", run<double>, run<Complex>};

}  // namespace

void submit_halo(const Graph& graph, Index t, const Data& halo) {
  graph.sink.submit({&codelet,
                     graph.layout.tile(t).supernode,
                     {{halo, Mode::write}, {graph.tile(t, halo.side), Mode::read}}});
}

}  // namespace starinv
