#include "codelets/inversion.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
void run_reduce(Job<T>& job) {
  const auto [sum, partial] = job.template next<2>();
  accumulate(partial.dense(), sum.beta(), sum.dense());
  job.finish(sum);
}

template <class T>
void offload_reduce(Job<T>& job, Device& device) {
  const auto [sum, partial] = job.template next<2>();
  device.move(view_of(partial.part), view_of(sum.part), {.add = sum.mode != Mode::write});
  job.finish(sum, device);
}

const Codelet reduce_codelet{"reduce", run_reduce<double>, run_reduce<Complex>,
                             offload_reduce<double>, offload_reduce<Complex>};

}  // namespace

void submit_reduce(const TaskGraph& graph, TileId j, int side, int from, Term term) {
  const Data partial = graph.partial(j, side, from);
  graph.sink.submit({&reduce_codelet,
                     graph.layout.tile(j).supernode,
                     {{graph.sum(j, side), term.mode}, {partial, Mode::read}},
                     static_cast<double>(partial.size),
                     term.finish});
}

}  // namespace starinv
