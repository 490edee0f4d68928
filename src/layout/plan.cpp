#include "layout/plan.hpp"

#include "base/fail.hpp"
#include "schedulers/priority_lists.hpp"

namespace starinv {

std::shared_ptr<Plan> Planner::plan(Structure structure, Grid grid, int threads, const Comm& comm) {
  Layout layout(std::move(structure), {grid, threads, options_.block_size, options_.subtrees});
  Schedule schedule = make_schedule(
      layout, priority_numbers(layout, comm),
      options_.priority == Priority::serial ? StageEnd::fence : StageEnd::open, options_.tree);
  return std::make_shared<Plan>(Plan{std::move(layout), std::move(schedule), {}});
}

std::vector<double> Planner::priority_numbers(const Layout& layout, const Comm& comm) {
  if (options_.priority == Priority::custom) return custom_numbers(layout, comm);
  return built_in_priorities(options_.priority, describe_tree(layout));
}

std::vector<double> Planner::custom_numbers(const Layout& layout, const Comm& comm) {
  const Structure& structure = layout.structure();
  std::vector<double> numbers;
  if (!custom_by_column_.empty()) {
    for (Index k = 0; k < structure.supernodes(); ++k) {
      numbers.push_back(custom_by_column_[structure.order[structure.first[k]]]);
    }
    return numbers;
  }
  if (comm.root()) {
    if (!options_.priority_function)
      fail(ErrorKind::input, "Priority::custom needs a priority function");
    numbers = options_.priority_function(describe_tree(layout));
    if (count(numbers) != structure.supernodes()) {
      fail(ErrorKind::input, "the priority list has {} numbers, but there are {} supernodes",
           numbers.size(), structure.supernodes());
    }
    if (!std::all_of(numbers.begin(), numbers.end(), is_finite<double>)) {
      fail(ErrorKind::input, "the priority list has a number that is not finite");
    }
  }
  comm.broadcast(numbers);
  for (const Index j : structure.position)
    custom_by_column_.push_back(numbers[structure.supernode_of[j]]);
  return numbers;
}

}  // namespace starinv
