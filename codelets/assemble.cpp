#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  const Submatrix<T> source = job.part(0);
  for (Index i = 1; i < job.buffers(); ++i) {
    const Submatrix<T> target = job.part(i);
    if (job.beta(i) == 0) clear(target.dense());
    scatter_add(source, target);
  }
}

const Codelet codelet{"assemble", run<double>, run<Complex>};

}  // namespace

void submit_assemble(const Graph& graph, Index supernode, const Data& source,
                     std::span<const Access> targets) {
  Task task{&codelet, supernode, {{source, Mode::read}}, static_cast<double>(source.size)};
  task.accesses.insert(task.accesses.end(), targets.begin(), targets.end());
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
