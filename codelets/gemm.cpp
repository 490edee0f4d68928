#include "codelets/inversion.hpp"
#include "codelets/job.hpp"
#include "kernels/device.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  const Submatrix<T> sum = job.part(0);
  const Submatrix<T> normalized = job.part(1);
  multiply_gathered<T>(job.sources(2, job.data(0).side), job.reflection(), sum.rows,
                       normalized.rows, normalized.dense(), job.beta(0), sum.dense(), job.scratch);
}

template <class T>
void offload(Job<T>& job, Device& device) {
  multiply_gathered<T>(job.sources(2, job.data(0).side), job.reflection(), job.part(1), job.beta(0),
                       job.part(0), device);
}

const Codelet codelet{"gemm", run<double>, run<Complex>, offload<double>, offload<Complex>};

}  // namespace

void submit_gemm(const Graph& graph, Index j, Index i, int side, bool first) {
  const Layout& layout = graph.layout;
  Task task{&codelet,
            layout.tile(j).supernode,
            {{graph.sum(j, side), first ? Mode::write : Mode::update},
             {graph.normalized(i, side), Mode::read}},
            2.0 * layout.tile(j).height * layout.tile(i).height * layout.width(j)};
  for (const TileSide source : layout.gemm_sources(j, i, side, graph.general())) {
    const bool stored = layout.owner(source.tile, source.side) == graph.rank;
    task.accesses.push_back(
        {stored ? graph.tile(source.tile, source.side) : graph.mirror(source.tile), Mode::read});
  }
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
