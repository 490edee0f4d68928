#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_assemble(Job<T>& job) {
  const Operand<T> source = job.next();
  for (const Operand<T>& target : job.rest()) {
    if (target.mode == Mode::write) clear(target.dense());
    scatter_add(source.part, target.part, job.scratch);
  }
}

const Codelet assemble_codelet{"assemble", run_assemble<double>, run_assemble<Complex>};

}  // namespace

void submit_assemble(const TaskGraph& graph, Index supernode, const Data& source,
                     std::span<const Access> targets) {
  Task task{&assemble_codelet, supernode, {{source, Mode::read}}, static_cast<double>(source.size)};
  task.accesses.insert(task.accesses.end(), targets.begin(), targets.end());
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
