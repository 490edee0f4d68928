#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  std::vector<Submatrix<T>> targets;
  for (Index i = 2; i < job.buffers(); ++i) targets.push_back(job.part(i));
  subtract_product<T>(job.part(0), job.part(1), job.reflection(), targets, job.scratch);
}

const Codelet codelet{"update", run<double>, run<Complex>};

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
