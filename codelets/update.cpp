#include "codelets/factorization.hpp"
#include "codelets/job.hpp"
#include "kernels/device.hpp"

namespace starinv {
namespace {

template <class T>
std::vector<Submatrix<T>> targets_of(Job<T>& job) {
  std::vector<Submatrix<T>> targets;
  for (Index i = 2; i < job.buffers(); ++i) targets.push_back(job.part(i));
  return targets;
}

template <class T>
void run(Job<T>& job) {
  subtract_product<T>(job.part(0), job.part(1), job.reflection(), targets_of(job), job.scratch);
}

template <class T>
void offload(Job<T>& job, Device& device) {
  subtract_product<T>(job.part(0), job.part(1), job.reflection(), targets_of(job), device);
}

const Codelet codelet{"update", run<double>, run<Complex>, offload<double>, offload<Complex>};

}  // namespace

void submit_update(const Graph& graph, Index j, Index i) {
  const Layout& layout = graph.layout;
  Task task{&codelet,
            layout.tile(j).supernode,
            {{graph.tile(j), Mode::read}, {graph.normalized(i), Mode::read}},
            (i == j ? 1.0 : 2.0) * layout.tile(j).height * layout.tile(i).height * layout.width(j)};
  for (const Index t : layout.find_tiles(layout.row_supernodes(j), layout.row_supernodes(i))) {
    task.accesses.push_back({graph.tile(t), Mode::update});
  }
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
