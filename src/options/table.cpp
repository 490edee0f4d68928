// To add an option, append a field to Options and add a row here. The field's initial value is the
// default. The tool, C, Fortran, Python and the check that ranks agree need no change.
#include "options/table.hpp"

#include "schedulers/priority_lists.hpp"
#include "schedulers/trees.hpp"

namespace starinv {
namespace {

using enum OptionGroup;

template <class Owner, class Value>
Option<Owner> row(const char* name, OptionGroup group, Value Owner::*field,
                  const Syntax<Value>& syntax, const char* help) {
  const auto set = [field, read = syntax.read](Owner& owner, std::string_view text) {
    const std::optional<Value> value = read(text);
    if (value) owner.*field = *value;
    return value.has_value();
  };
  const auto get = [field, write = syntax.write](const Owner& owner) {
    return write(owner.*field);
  };
  return {{name, group, syntax.type, syntax.words, get(Owner{}), help}, set, get};
}

Syntax<std::optional<bool>> auto_on_or_off() {
  return one_of<std::optional<bool>>({{"auto", std::nullopt}, {"on", true}, {"off", false}});
}

Syntax<Priority> priority_list() {
  return one_of<Priority>(priority_names(), {{"custom", Priority::custom}});
}

}  // namespace

std::span<const Option<Options>> solver_options() {
  static const std::vector<Option<Options>> rows{
      row("symmetry", matrix, &Options::symmetry,
          one_of<std::optional<Symmetry>>({{"auto", std::nullopt},
                                           {"symmetric", Symmetry::symmetric},
                                           {"hermitian", Symmetry::hermitian},
                                           {"general", Symmetry::general}}),
          "For a matrix and overlap that do not say, or say wrongly, and a B or dA of one "
          "triangle"),

      row("ordering", analysis, &Options::ordering,
          one_of<Ordering>({{"auto", Ordering::automatic},
                            {"scotch", Ordering::scotch},
                            {"ptscotch", Ordering::ptscotch},
                            {"metis", Ordering::metis},
                            {"amd", Ordering::amd},
                            {"natural", Ordering::natural},
                            {"levels", Ordering::levels}},
                           {{"given", Ordering::given}}),
          "Fill-reducing ordering; auto aims at the least total time"),
      row("uses", analysis, &Options::uses, whole_number(),
          "Factorizations that the analysis will serve, for the auto ordering to weigh"),
      row("grid", analysis, &Options::grid, auto_or_grid(), "Process grid; auto is the squarest"),
      row("threads", analysis, &Options::threads, auto_or_whole_number(),
          "CPU workers of each rank; auto is its share of the cores"),
      row("block-size", analysis, &Options::block_size, auto_or_whole_number(),
          "Most columns of a supernode"),
      row("subtrees", analysis, &Options::subtrees, one_of<bool>({{"auto", true}, {"off", false}}),
          "off is the paper's layout: no merge, no tiles, and the cyclic mapping"),
      row("merge", analysis, &Options::merge, auto_on_or_off(),
          "Merge small subtrees into single tasks; auto follows subtrees"),
      row("tiles", analysis, &Options::tiles, auto_on_or_off(),
          "Stack low blocks into tiles; auto follows subtrees"),
      row("mapping", analysis, &Options::mapping,
          one_of<Mapping>({{"auto", Mapping::automatic},
                           {"cyclic", Mapping::cyclic},
                           {"skewed", Mapping::skewed},
                           {"balanced", Mapping::balanced}},
                          {{"custom", Mapping::custom}}),
          "The grid row and column of each supernode"),
      row("priority", analysis, &Options::priority, priority_list(),
          "The order in which the inversion takes up supernodes"),
      row("factor-priority", analysis, &Options::factor_priority, priority_list(),
          "The same for the factorization, which takes a named list backwards"),
      row("subtree-priority", analysis, &Options::subtree_priority,
          one_of<SubtreePriority>({{"auto", SubtreePriority::automatic},
                                   {"first", SubtreePriority::first},
                                   {"listed", SubtreePriority::listed},
                                   {"last", SubtreePriority::last}}),
          "The subtrees' rank among the tasks; auto is first to factorize and last to invert"),
      row("sums", analysis, &Options::sums,
          one_of<Sums>({{"ordered", Sums::ordered}, {"commuting", Sums::commuting}}),
          "ordered gives the same bits in every run; commuting adds terms as they come"),
      row("tree", analysis, &Options::tree, one_of(tree_names()),
          "Shape of broadcasts and reductions"),

      row("factorizer", execution, &Options::factorizer,
          one_of<Factorizer>({{"auto", Factorizer::automatic},
                              {"ldlt", Factorizer::ldlt},
                              {"superlu", Factorizer::superlu},
                              {"lu", Factorizer::lu}}),
          "auto is ldlt for a symmetric or Hermitian matrix, else lu"),
      row("engine", execution, &Options::engine,
          one_of<Engine>({{"starpu", Engine::starpu}, {"mpi", Engine::mpi}}),
          "What runs the inversion: StarPU tasks, or hand-coded asynchronous MPI"),
      row("scheduler", execution, &Options::scheduler, policy_or_plugin(),
          "A StarPU policy or a plug-in; auto is our own on CPUs"),
      row("devices", execution, &Options::devices,
          one_of<Devices>({{"cpu", Devices::cpu},
                           {"cuda", Devices::cuda},
                           {"opencl", Devices::opencl},
                           {"auto", Devices::automatic}}),
          "cuda adds NVIDIA GPUs, opencl all OpenCL devices, auto only accelerators"),

      row("multipliers", execution, &Options::multipliers, none_or_whole_number(),
          "So many last rows of the matrix are those of constraints that border it"),
      row("check-limit", execution, &Options::check_limit, limit(),
          "The relative error above which a run fails; inf never fails"),
      row("estimate", execution, &Options::estimate, one_of<bool>({{"on", true}, {"off", false}}),
          "Estimate the condition number and the error, by a few solves"),
      row("definite", execution, &Options::definite, one_of<bool>({{"on", true}, {"off", false}}),
          "Fail unless the matrix is positive definite, under its constraints"),

      row("pole-groups", density_solver, &Options::pole_groups, whole_number(),
          "Equal groups of ranks that share out the poles"),
  };
  return rows;
}

std::span<const Option<DensityOptions>> density_call_options() {
  static const std::vector<Option<DensityOptions>> rows{
      row("spin-degeneracy", density_call, &DensityOptions::spin_degeneracy, real_number(),
          "Electrons a state"),
      row("tolerance", density_call, &DensityOptions::tolerance, real_number(),
          "Of each occupation"),
  };
  return rows;
}

}  // namespace starinv
