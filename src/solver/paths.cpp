#include "solver/paths.hpp"

namespace starinv {

Paths paths_to(std::span<const char> marked, const Plan& plan, const Comm& comm) {
  const Layout& layout = plan.layout;
  const Structure& tree = layout.structure();
  const std::vector<Stage>& stages = plan.schedule.stages;
  std::vector<int> taken;
  for (const Stage& stage : stages) {
    const Index first = stage.in_top() ? stage.supernode : layout.subtree(stage.subtree).first;
    const Index end = stage.in_top() ? first + 1 : layout.subtree(stage.subtree).end;
    taken.push_back(std::any_of(marked.begin() + first, marked.begin() + end, std::identity()));
  }
  comm.reduce(Comm::Op::max, std::span(taken));

  Paths paths{plan.schedule};
  paths.schedule.stages.clear();
  std::vector<char> above(tree.supernodes());
  // Every stage comes after its parent.
  for (Index at = count(stages) - 1; at >= 0; --at) {
    const Stage& stage = stages[at];
    const Index k = stage.supernode;
    if (taken[at] == 0 && !(stage.in_top() && above[k] != 0)) continue;
    const Index parent = stage.in_top() ? tree.parent[k] : layout.subtree(stage.subtree).parent;
    if (parent >= 0) above[parent] = 1;
    paths.schedule.stages.push_back(stage);
    paths.flops += stage.in_top() ? invert_flops(tree.width(k), tree.height(k))
                                  : layout.subtree(stage.subtree).invert_flops;
  }
  std::ranges::reverse(paths.schedule.stages);
  index_stages(layout, paths.schedule);
  return paths;
}

}  // namespace starinv
