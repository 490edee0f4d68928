#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_diagonal(Job<T>& job) {
  const auto [sum, normalized, inverse] = job.template next<3>();
  update_diagonal(normalized.part.packed(), inverse.dense(), job.problem.symmetry, sum.beta(),
                  sum.dense(), job.scratch);
  job.finish(sum);
}

template <class T>
void offload_diagonal(Job<T>& job, Device& device) {
  const auto [sum, normalized, inverse] = job.template next<3>();
  offloaded::update_diagonal(normalized.part.packed(), inverse.part, job.problem.symmetry,
                             sum.beta(), sum.part, device, job.scratch);
  job.finish(sum, device);
}

const Codelet diagonal_codelet{"diagonal", run_diagonal<double>, run_diagonal<Complex>,
                               offload_diagonal<double>, offload_diagonal<Complex>};

}  // namespace

void submit_diagonal(const TaskGraph& graph, TileId j, Term term) {
  const Tile& tile = graph.layout.tile(j);
  const double w = graph.layout.width(j);
  graph.sink.submit({&diagonal_codelet,
                     tile.supernode,
                     {{graph.sum(graph.layout.pivot_of(j), 0), term.mode},
                      {graph.normalized(j, graph.sides() - 1), Mode::read},
                      {graph.tile(j), Mode::read}},
                     graph.sides() * tile.height * w * w,
                     term.finish,
                     {.flops = (2 - graph.sides()) * tile.height * w * w}});
}

}  // namespace starinv
