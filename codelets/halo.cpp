#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_halo(Job<T>& job) {
  const auto [halo, tile] = job.template next<2>();
  const Source<T> source{tile.part};
  gather<T>({&source, 1}, job.reflection(), halo.part, job.scratch);
}

const Codelet halo_codelet{"halo", run_halo<double>, run_halo<Complex>};

}  // namespace

void submit_halo(const TaskGraph& graph, const Data& halo) {
  graph.sink.submit({&halo_codelet,
                     graph.layout.tile(halo.tile()).supernode,
                     {{halo, Mode::write}, {graph.tile(halo.tile(), halo.side), Mode::read}}});
}

}  // namespace starinv
