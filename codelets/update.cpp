#include "codelets/factorization.hpp"
#include "codelets/job.hpp"

namespace starinv {
namespace {

template <class T>
std::vector<Submatrix<T>> targets_of(Job<T>& job) {
  std::vector<Submatrix<T>> targets;
  while (job.has_next()) targets.push_back(job.next().part);
  return targets;
}

template <class T>
void run_update(Job<T>& job) {
  if (job.is_futile()) return;
  const auto [panel, scaled] = job.template next<2>();
  subtract_product<T>(panel.part, scaled.part, targets_of(job), job.scratch);
}

template <class T>
void offload_update(Job<T>& job, Device& device) {
  if (job.is_futile()) return;
  const auto [panel, scaled] = job.template next<2>();
  offloaded::subtract_product<T>(panel.part, scaled.part, targets_of(job), device, job.scratch);
}

const Codelet update_codelet{"update", run_update<double>, run_update<Complex>,
                             offload_update<double>, offload_update<Complex>};

}  // namespace

void submit_update(const TaskGraph& graph, const Data& panel, const Data& scaled, int side,
                   Mode mode) {
  const TileId j = panel.tile();
  const TileId i = scaled.tile();
  const Layout& layout = graph.layout;
  Task task{&update_codelet,
            layout.tile(j).supernode,
            {{panel, Mode::read}, {scaled, Mode::read}},
            (i == j ? 1.0 : 2.0) * layout.tile(j).height * layout.tile(i).height * layout.width(j)};
  if (i == j) task.on_device.flops = task.flops;
  for (const TileId t : layout.find_tiles(layout.row_supernodes(j), layout.row_supernodes(i))) {
    task.accesses.push_back({graph.tile(t, side), mode});
  }
  graph.sink.submit(std::move(task));
}

}  // namespace starinv
