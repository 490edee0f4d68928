#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run(Job<T>& job) {
  if (job.buffers() == 3) {
    update_diagonal(job.dense(1), job.dense(2), job.problem.symmetry, job.beta(0), job.dense(0));
  } else {
    invert_pivot(job.pivot(0), job.pivot(job.buffers() - 1), job.problem.symmetry, job.scratch);
  }
  if (job.task.argument != 0) symmetrize(job.dense(0), job.reflection());
}

const Codelet codelet{"diagonal", run<double>, run<Complex>};

}  // namespace

void submit_diagonal_start(const Graph& graph, Index pivot, bool symmetrize) {
  const double w = graph.layout.width(pivot);
  Task task{&codelet,
            graph.layout.tile(pivot).supernode,
            {{graph.tile(pivot), Mode::update}},
            graph.sides() * w * w * w / 3,
            symmetrize};
  if (graph.general()) task.accesses.push_back({graph.tile(pivot, 1), Mode::read});
  graph.sink.submit(std::move(task));
}

void submit_diagonal_update(const Graph& graph, Index j, Term term) {
  const Tile& tile = graph.layout.tile(j);
  const double w = graph.layout.width(j);
  graph.sink.submit(
      {&codelet,
       tile.supernode,
       {{graph.sum(graph.layout.pivot_of(j), 0), term.first ? Mode::write : Mode::update},
        {graph.normalized(j, graph.sides() - 1), Mode::read},
        {graph.tile(j), Mode::read}},
       graph.sides() * tile.height * w * w,
       term.symmetrize});
}

}  // namespace starinv
