#include "factor/substitution.hpp"

#include <mutex>

#include "analysis/cost_model.hpp"
#include "factor/solve_steps.hpp"
#include "factor/triangular_form.hpp"
#include "runtime/on_team.hpp"
#include "runtime/starpu/in_order.hpp"
#include "runtime/starpu/lifetime.hpp"
#include "runtime/starpu/task_runner.hpp"

namespace starinv {
namespace {

/// Raises each of the sizes to that of a row's entry.
template <class T>
void keep_largest(const T* __restrict row, std::span<double> sizes) {
  for (std::size_t c = 0; c < sizes.size(); ++c) {
    const double size = magnitude(row[c]);
    sizes[c] = sizes[c] < size ? size : sizes[c];  // Vectorises, as std::max would not.
  }
}

template <class T>
void keep_own_rows(const FactorState<T>& state, Dense<T> x) {
  const Structure& tree = state.plan->structure();
  for (Index k = 0; k < tree.supernodes() && state.comm().size() > 1; ++k) {
    if (state.layout().pivot_owner(k) != state.comm().rank())
      clear(x.block(tree.first[k], 0, tree.width(k), x.columns));
  }
}

template <class T>
double work_of_sweep(const FactorState<T>& state, Index columns) {
  const Totals& totals = state.plan->totals;
  return flop_weight(scalars_of<T>) *
         (cost::sweep(static_cast<double>(totals.factor_nnz), columns) +
          cost::pass * totals.n * (columns + cost::entries_of_set_up));
}

template <class T>
void run_sweeps(const FactorState<T>& state, Dense<T> x, int lower_side,
                std::initializer_list<Sweep> sweeps) {
  const Solving solving{state.storage.data(), x.columns, lower_side,
                        state.input->sides() - 1 - lower_side, sweeps.size() > 1};
  const Problem problem{.layout = state.layout(),
                        .symmetry = state.input->symmetry,
                        .scalars = scalars_of<T>,
                        .storage = x.data,
                        .solving = solving};
  const auto describe = [&](std::span<const TaskGraph> graphs) {
    for (const Sweep sweep : sweeps) submit_sweep({graphs[0], solving, sweep});
  };
  keep_own_rows(state, x);
  Machine& machine = state.analysis->machine;
  const Layout& layout = state.layout();
  const double work = work_of_sweep(state, x.columns);
  const double stages = count(layout.top()) + layout.subtrees().size();
  const double threads =
      std::min({1.0 * state.analysis->threads(), stages, work / cost::share_of_a_helper});
  if (threads >= 2 && layout.ranks() == 1) {
    run_on_team(machine, static_cast<int>(threads), problem, describe);
  } else if (threads >= 2 &&
             work > stages * cost::stage_of_tasks + layout.ranks() * cost::run_of_tasks &&
             !state.comm().any(!workers_can_work_in_place())) {
    run_tasks(machine, {&problem, 1}, describe, {});
  } else {
    run_in_order(machine, problem, describe);
  }
  keep_own_rows(state, x);
}

}  // namespace

template <class T>
std::vector<double> column_sizes(Dense<T> x, int threads, const Comm& comm) {
  // Narrow rows are taken several at a time, to fill the processor's vectors.
  const Offset step = Offset{x.columns} * std::max(1, 16 / x.columns);
  std::vector<double> all(x.columns);
  std::mutex mutex;
  parallel_for(threads, x.rows, 2 * rows_worth_a_thread(x.columns), [&](Offset begin, Offset end) {
    const std::span<const T> values(x.data + begin * x.columns, x.data + end * x.columns);
    std::vector<double> own(step, all_finite(values) ? 0 : HUGE_VAL);
    for (Offset at = 0; at < std::ssize(values); at += step)
      keep_largest(&values[at], std::span(own).first(std::min(step, std::ssize(values) - at)));
    const std::lock_guard lock(mutex);
    for (Offset at = 0; at < step; at += x.columns) keep_largest<double>(&own[at], all);
  });
  comm.reduce(Comm::Op::max, std::span(all));
  return all;
}

template <class T>
void substitute(const FactorState<T>& state, Dense<T> x, Op op, const std::vector<double>& sizes) {
  // Aᴴ = conj(Aᵀ)
  const bool turned = op != Op::none && !state.input->hermitian();
  const bool conjugated = turned && op == Op::adjoint;
  // A column far from 1 is brought near it, so that what is flushed to zero is negligible beside
  // it.
  std::vector<double> scales =
      sizes.empty() ? column_sizes<T>(x, state.analysis->threads(), state.comm()) : sizes;
  for (double& scale : scales) {
    constexpr int far = 100;
    const int exponent = scale == 0 ? 0 : std::clamp(std::ilogb(scale), -1022, 1022);
    scale = std::abs(exponent) < far ? 1 : std::ldexp(1.0, exponent);
  }
  const auto apply = [&] {
    if (!conjugated && std::ranges::count(scales, 1.0) == x.columns) return;
    for (double& scale : scales) scale = 1 / scale;
    const auto piece = [x, conjugated, by = scales.data()](Offset begin, Offset end) {
      for (auto i = static_cast<Index>(begin); i < end; ++i) {
        for (Index c = 0; c < x.columns; ++c) x[i][c] = conjugate_if(conjugated, x[i][c]) * by[c];
      }
    };
    parallel_for(state.analysis->threads(), x.rows, rows_worth_a_thread(x.columns), piece);
  };
  apply();
  if (state.coupling) {
    substitute_by_blocks(state, x, op);
  } else {
    run_sweeps(state, x, turned ? state.input->sides() - 1 : 0, {Sweep::forward, Sweep::backward});
  }
  apply();
}

template <class T>
void substitute_backward(const FactorState<T>& state, Dense<T> x, int side) {
  run_sweeps(state, x, state.input->sides() - 1 - side, {Sweep::backward});
}

STARINV_INSTANTIATE(column_sizes);
STARINV_INSTANTIATE(substitute);
STARINV_INSTANTIATE(substitute_backward);

}  // namespace starinv
