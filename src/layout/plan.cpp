#include "layout/plan.hpp"

#include "analysis/graph.hpp"
#include "base/fail.hpp"
#include "layout/share.hpp"
#include "schedulers/priority_lists.hpp"

namespace starinv {
namespace {

LayoutOptions layout_options(const Options& options, Grid grid, int threads) {
  Mapping mapping = options.mapping;
  if (mapping == Mapping::automatic)
    mapping = options.subtrees ? Mapping::balanced : Mapping::cyclic;
  return {grid,
          threads,
          options.block_size,
          options.merge.value_or(options.subtrees),
          options.tiles.value_or(options.subtrees),
          mapping,
          options.uses};
}

StageEnd stage_end_of(Priority list) {
  return list == Priority::serial ? StageEnd::fence : StageEnd::open;
}

std::vector<double> checked_numbers(const PriorityFunction& function, const char* name,
                                    std::span<const Supernode> tree) {
  if (!function) fail(ErrorKind::input, "Priority::custom needs a {} function", name);
  std::vector<double> numbers = function(tree);
  if (numbers.size() != tree.size()) {
    fail(ErrorKind::input, "the {} list has {} numbers, but there are {} supernodes", name,
         numbers.size(), tree.size());
  }
  if (!all_finite<double>(numbers))
    fail(ErrorKind::input, "the {} list has a number that is not finite", name);
  return numbers;
}

std::vector<GridPlace> checked_places(const MappingFunction& function,
                                      std::span<const Supernode> tree, Grid grid) {
  if (!function) fail(ErrorKind::input, "Mapping::custom needs a mapping function");
  std::vector<GridPlace> places = function(tree, grid);
  if (places.size() != tree.size()) {
    fail(ErrorKind::input, "the mapping has {} places, but there are {} supernodes", places.size(),
         tree.size());
  }
  for (Index k = 0; k < count(places); ++k) {
    const auto [row, column] = places[k];
    if (row >= 0 && row < grid.rows && column >= 0 && column < grid.columns) continue;
    fail(ErrorKind::input,
         "the mapping puts supernode {} in row {} and column {}, outside the {}x{} grid; all count "
         "from 0",
         k, row, column, grid.rows, grid.columns);
  }
  return places;
}

}  // namespace

Totals totals_of(const Structure& structure) {
  Totals totals{structure.n(), 0, structure.factor_nnz(), structure.factor_flops(),
                structure.invert_flops()};
  for (Index k = 0; k < structure.supernodes(); ++k) {
    totals.widest = std::max(totals.widest, structure.width(k));
    totals.work += cost::pivoting_work(structure.width(k), structure.height(k));
  }
  return totals;
}

AnalysisStatistics summarize(const Layout& layout, const AnalyzedStructure& analyzed) {
  const Structure& structure = layout.structure();
  Index height = 0;
  for (Index k = 0; k < structure.supernodes(); ++k) height = std::max(height, layout.depth(k) + 1);
  return {structure.n(),
          analyzed.nnz,
          structure.factor_nnz(),
          analyzed.ordering,
          layout.options().block_size,
          structure.supernodes(),
          height,
          layout.subtrees().size(),
          layout.options().grid,
          layout.options().threads,
          structure.factor_flops(),
          structure.invert_flops(),
          0,
          analyzed.phases};
}

Matching Plan::matching() const {
  if (!matched()) return {};
  std::vector<Index> columns;
  for (const Index row : row_positions()) columns.push_back(whole().column_order()[row]);
  return columns;
}

std::shared_ptr<Plan> Planner::plan(Structure structure, const Comm& comm, const Matching& matching,
                                    double coarse_share) {
  LayoutOptions wanted = layout_options(options_, options_.grid, options_.threads);
  wanted.for_kernels = comm.size() == 1;
  wanted.coarse_share = coarse_share;
  return shared(comm.root() ? whole_plan(std::move(structure), wanted) : nullptr, matching, comm);
}

std::shared_ptr<Plan> Planner::plan_like(const Plan& like, Structure structure, const Comm& comm) {
  return shared(comm.root() ? with_schedule({std::move(structure), like.whole().layout}) : nullptr,
                like.matching(), comm);
}

std::shared_ptr<Plan> Planner::shared(std::shared_ptr<Plan> whole, const Matching& matching,
                                      const Comm& comm) const {
  if (whole && matching) {
    for (const Index j : *matching)
      whole->matched_positions.push_back(whole->column_positions()[j]);
    whole->matched_order = inverse_order(whole->matched_positions);
  }
  if (comm.size() == 1) return whole;
  return share_plan(whole, options_.factorizer == Factorizer::superlu ? Share::all : Share::own,
                    comm);
}

std::shared_ptr<Plan> Planner::whole_plan(Structure structure, Grid grid, int threads) {
  return whole_plan(std::move(structure), layout_options(options_, grid, threads));
}

std::shared_ptr<Plan> Planner::whole_plan(Structure structure, const LayoutOptions& wanted) {
  std::vector<GridPlace> places;
  if (wanted.mapping == Mapping::custom) places = custom_places(structure, wanted);
  return with_schedule({std::move(structure), wanted, places});
}

std::shared_ptr<Plan> Planner::with_schedule(Layout layout) {
  const Totals totals = totals_of(layout.structure());
  Schedule schedule = schedule_for(layout);
  return std::make_shared<Plan>(Plan{std::move(layout), std::move(schedule), totals});
}

std::vector<GridPlace> Planner::custom_places(const Structure& structure, LayoutOptions wanted) {
  wanted.for_kernels = false;
  wanted.mapping = Mapping::cyclic;
  const Grid grid = wanted.grid;
  const auto ask = [&] {
    return checked_places(options_.mapping_function, describe_tree(Layout(structure, wanted)),
                          grid);
  };
  const bool own_grid = grid.rows == options_.grid.rows && grid.columns == options_.grid.columns;
  return own_grid ? places_.get(structure, ask) : UsersChoice<GridPlace>().get(structure, ask);
}

Schedule Planner::schedule_for(const Layout& layout) {
  const std::vector<Supernode> tree = describe_tree(layout);
  PriorityList down{.stage_end = stage_end_of(options_.priority)};
  if (options_.priority == Priority::custom) {
    down.numbers = numbers_.get(layout.structure(), [&] {
      return checked_numbers(options_.priority_function, "priority", tree);
    });
  } else {
    down.numbers = built_in_priorities(options_.priority, tree);
  }
  PriorityList up{.stage_end = stage_end_of(options_.factor_priority)};
  if (options_.factor_priority == Priority::custom) {
    up.numbers = factor_numbers_.get(layout.structure(), [&] {
      return checked_numbers(options_.factor_priority_function, "factor priority", tree);
    });
  } else {
    up.numbers = built_in_priorities(options_.factor_priority, tree);
    for (double& number : up.numbers) number = -number;
  }
  return make_schedule(layout, down, up, {options_.tree, options_.subtree_priority, options_.sums});
}

}  // namespace starinv
