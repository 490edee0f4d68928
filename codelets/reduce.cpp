#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  const Dense<T> sum = job.dense(0);
  const T* partial = job.buffer(1);
  const Offset size = job.data(1).size;
  if (job.beta(0) == 0) {
    std::copy_n(partial, size, sum.data);
  } else {
    for (Offset at = 0; at < size; ++at) sum.data[at] += partial[at];
  }
  if (job.task.argument != 0) symmetrize(sum, job.reflection());
}

const Codelet codelet{"reduce", run<double>, run<Complex>};

}  // namespace

void submit_reduce(const Graph& graph, Index j, int side, int from, Term term) {
  const Data partial = graph.partial(j, side, from);
  graph.sink.submit(
      {&codelet,
       graph.layout.tile(j).supernode,
       {{graph.sum(j, side), term.first ? Mode::write : Mode::update}, {partial, Mode::read}},
       static_cast<double>(partial.size),
       term.symmetrize});
}

}  // namespace starinv
