#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_gemm(Job<T>& job) {
  const auto [sum, normalized] = job.template next<2>();
  multiply_gathered<T>(job.rest_as_sources(sum.key.side), job.reflection(), normalized.part,
                       sum.beta(), sum.part, job.scratch);
}

template <class T>
void offload_gemm(Job<T>& job, Device& device) {
  const auto [sum, normalized] = job.template next<2>();
  offloaded::multiply_gathered<T>(job.rest_as_sources(sum.key.side), job.reflection(),
                                  normalized.part, sum.beta(), sum.part, device, job.scratch);
}

const Codelet gemm_codelet{"gemm", run_gemm<double>, run_gemm<Complex>, offload_gemm<double>,
                           offload_gemm<Complex>};

}  // namespace

void submit_gemm(const TaskGraph& graph, Access sum, const Data& normalized, int side) {
  const TileId j = sum.data.tile();
  const TileId i = normalized.tile();
  const Layout& layout = graph.layout;
  STARINV_ASSERT(layout.crossing(j, i, side) == graph.rank);
  Task task{&gemm_codelet,
            layout.tile(j).supernode,
            {sum, {normalized, Mode::read}},
            2.0 * layout.tile(j).height * layout.tile(i).height * layout.width(j)};
  for (const TileSide source : layout.gemm_sources(j, i, side, graph.symmetry)) {
    const bool stored = layout.owner(source.tile, source.side) == graph.rank;
    STARINV_ASSERT(stored || layout.has_mirror(source.tile));
    task.accesses.push_back(
        {stored ? graph.tile(source.tile, source.side) : graph.mirror(source.tile), Mode::read});
  }
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
