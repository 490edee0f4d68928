#include "codelets/substitution.hpp"

#include "analysis/cost_model.hpp"
#include "codelets/job.hpp"
#include "kernels/full_width.hpp"
#include "kernels/substitute.hpp"
#include "kernels/subtree_solve.hpp"

namespace starinv {
namespace {

/// A task of a solve, as a worker sees it.
template <class T>
struct SolveJob {
  Job<T>& job;
  const Layout& layout = job.layout;
  const Solving& solving = job.problem.solving;
  Dense<T> x{static_cast<T*>(job.problem.storage), layout.structure().n(), solving.columns};
  T* factor = static_cast<T*>(solving.factor);
  Substitute<T> steps{job.reflection(), job.scratch};
  Index k = job.task.supernode;

  Dense<T> own() const {
    return x.block(layout.structure().first[k], 0, layout.structure().width(k), x.columns);
  }
  Dense<T> tile(TileId t, int side) const {
    return {factor + layout.tile(t).offset[side], layout.tile(t).height, layout.width(t)};
  }
  Pivot<T> pivot(int side) const { return {tile(layout.column(k).pivot, side).data, own().rows}; }
  std::vector<TileId> group(const Operand<T>& term, int side) const {
    return panel_group(layout, term.key.tile(), side, x.columns);
  }
  /// The next operand, as zeros.
  Operand<T> fresh_term() const {
    const Operand<T> term = job.next();
    std::fill_n(term.data(), job.task.accesses[0].data.size, T{});
    return term;
  }
  /// Returns the end of the term.
  const T* add(const T* term, std::span<const Index> rows) const {
    for (const Index i : rows) {
      std::transform(x[i], x[i] + x.columns, term, x[i], std::plus());
      term += x.columns;
    }
    return term;
  }
  void add_terms_to_own() const {
    while (job.has_next()) accumulate(Dense<T>{job.next().data(), own().rows, x.columns}, 1, own());
  }
};

template <class T>
void run_forward_subtree(Job<T>& job) {
  const SolveJob<T> solve{job};
  const SubtreeId s = job.layout.subtree_of(solve.k);
  T* boundary_term = job.layout.boundary(s).empty() ? nullptr : solve.fresh_term().data();
  SubtreeSolve<T>{job.layout, s, solve.factor, solve.solving.lower_side, solve.x, solve.steps}
      .forward(boundary_term);
}

template <class T>
void run_backward_subtree(Job<T>& job) {
  const SolveJob<T> solve{job};
  const SubtreeId s = job.layout.subtree_of(solve.k);
  SubtreeSolve<T>{job.layout, s, solve.factor, solve.solving.upper_side, solve.x, solve.steps}
      .backward();
}

// The way up passes over rows that are zero, since a unit vector touches only one path.
template <class T>
void run_forward_pivot(Job<T>& job) {
  const SolveJob<T> solve{job};
  job.next();
  solve.add_terms_to_own();
  if (!is_zero(solve.own()))
    solve.steps.forward_pivot(solve.pivot(solve.solving.lower_side), solve.own());
}

template <class T>
void run_backward_pivot(Job<T>& job) {
  const SolveJob<T> solve{job};
  job.next();
  if (solve.solving.divides) solve.steps.divide(solve.pivot(0), solve.own());
  solve.add_terms_to_own();
  solve.steps.backward_pivot(solve.pivot(solve.solving.upper_side), solve.own());
}

template <class T>
void run_forward_panels(Job<T>& job) {
  const SolveJob<T> solve{job};
  const int side = solve.solving.lower_side;
  const Operand<T> term = solve.fresh_term();
  if (is_zero(solve.own())) return;
  T* next = term.data();
  for (const TileId t : solve.group(term, side)) {
    const Dense<T> rows{next, job.layout.tile(t).height, solve.x.columns};
    solve.steps.forward_panel(solve.tile(t, side), solve.own(),
                              [rows](Index i) { return rows[i]; });
    next = rows[rows.rows];
  }
}

template <class T>
void run_backward_panels(Job<T>& job) {
  const SolveJob<T> solve{job};
  const int side = solve.solving.upper_side;
  const Operand<T> term = solve.fresh_term();
  for (const TileId t : solve.group(term, side)) {
    solve.steps.backward_panel(solve.tile(t, side), job.layout.rows(t), solve.x,
                               {term.data(), solve.own().rows, solve.x.columns});
  }
}

template <class T>
void run_scatter(Job<T>& job) {
  const SolveJob<T> solve{job};
  const Operand<T> term = job.next();
  const T* next = term.data();
  if (term.key.of_subtree()) {
    solve.add(next, job.layout.boundary(term.key.subtree()));
    return;
  }
  for (const TileId t : solve.group(term, solve.solving.lower_side))
    next = solve.add(next, job.layout.rows(t));
}

template <void (*Run)(Job<double>&)>
void widely(Job<double>& job) {
  at_full_width([&] { Run(job); });
}

/// Complex arithmetic gains too little from wider vectors to be compiled twice.
template <void (*Real)(Job<double>&), void (*OfComplex)(Job<Complex>&)>
Codelet solve_codelet(const char* step) {
  return {step, widely<Real>, OfComplex};
}

const Codelet forward_subtree = solve_codelet<run_forward_subtree, run_forward_subtree>("forward");
const Codelet forward_pivot = solve_codelet<run_forward_pivot, run_forward_pivot>("forward");
const Codelet forward_panels = solve_codelet<run_forward_panels, run_forward_panels>("forward");
const Codelet scatter_term = solve_codelet<run_scatter, run_scatter>("forward");
const Codelet backward_subtree =
    solve_codelet<run_backward_subtree, run_backward_subtree>("backward");
const Codelet backward_pivot = solve_codelet<run_backward_pivot, run_backward_pivot>("backward");
const Codelet backward_panels = solve_codelet<run_backward_panels, run_backward_panels>("backward");

/// The two sweeps differ in the side of their keys, so that no message of one passes for the
/// other's.
template <class Tag>
Data data_of(const SweepGraph& of, Kind kind, Id<Tag> id, int rank, Index rows, Index first = -1) {
  const Offset columns = of.solving.columns;
  return {{kind, static_cast<std::uint8_t>(of.sweep), of.graph.lane, id.number(), rank},
          rows * columns,
          first < 0 ? -1 : first * columns,
          first >= 0};
}

/// A task writes a term, and another adds that to the rows of the supernodes above. So only the
/// additions take turns.
void submit_with_scatter(const SweepGraph& of, Task task, std::span<const Index> above) {
  const Data term = task.accesses[0].data;
  Task addition{&scatter_term, task.supernode, {{term, Mode::read}}, 1.0 * term.size};
  for (const Index j : above) addition.accesses.push_back({of.rows(j), Mode::update});
  of.graph.sink.submit(std::move(task));
  of.graph.sink.submit(std::move(addition));
}

void submit_reading(const SweepGraph& of, Task task, std::span<const Index> above) {
  for (const Index j : above) task.accesses.push_back({of.rows(j), Mode::read});
  of.graph.sink.submit(std::move(task));
}

}  // namespace

std::vector<TileId> panel_group(const Layout& layout, TileId first, int side, Index columns) {
  const TileId end = layout.column(layout.tile(first).supernode).end;
  std::vector<TileId> group;
  double cost = 0;
  for (TileId t = first; t < end && cost < cost::worth_a_task; t = t + 1) {
    if (layout.owner(t, side) != layout.owner(first, side)) continue;
    group.push_back(t);
    cost += cost::sweep(static_cast<double>(layout.size(t)), columns);
  }
  return group;
}

Data SweepGraph::rows(Index k) const {
  const Structure& tree = graph.layout.structure();
  return data_of(*this, Kind::tile, graph.layout.column(k).pivot, graph.rank, tree.width(k),
                 tree.first[k]);
}

Data SweepGraph::rows_of_rank(Index k, int from) const {
  const TileId pivot = graph.layout.column(k).pivot;
  return data_of(*this, Kind::tile, pivot, from, graph.layout.width(pivot));
}

Data SweepGraph::term(TileId first) const {
  return data_of(*this, Kind::partial, first, 0, graph.layout.width(first));
}

void SweepGraph::submit_subtree(SubtreeId s) const {
  const Structure& tree = graph.layout.structure();
  const Subtree& subtree = graph.layout.subtree(s);
  const std::span<const Index> boundary = graph.layout.boundary(s);
  std::vector<Index> above;
  for (const Index i : boundary) {
    if (above.empty() || i >= tree.first[above.back() + 1]) above.push_back(tree.supernode_of[i]);
  }
  const Index first = tree.first[subtree.first];
  Data own = data_of(*this, Kind::subtree, s, 0, tree.first[subtree.end] - first, first);
  own.lasting = false;
  Task task{sweep == Sweep::forward ? &forward_subtree : &backward_subtree,
            subtree.end - 1,
            {{own, Mode::update}},
            2.0 * static_cast<double>(subtree.size) * solving.columns};
  if (sweep == Sweep::backward || above.empty()) return submit_reading(*this, task, above);
  const Data sum = data_of(*this, Kind::contribution, s, 0, count(boundary));
  task.accesses.insert(task.accesses.begin(), {sum, Mode::write});
  submit_with_scatter(*this, task, above);
}

void SweepGraph::submit_pivot(Index k, std::span<const Data> terms) const {
  const Data own = rows(k);
  Task task{sweep == Sweep::forward ? &forward_pivot : &backward_pivot,
            k,
            {{own, Mode::update}},
            1.0 * static_cast<double>(own.size) * graph.layout.structure().width(k)};
  for (const Data& one : terms) task.accesses.push_back({one, Mode::read});
  graph.sink.submit(std::move(task));
}

void SweepGraph::submit_panels(std::span<const TileId> group) const {
  const Layout& layout = graph.layout;
  const Index k = layout.tile(group[0]).supernode;
  Index height = 0;
  std::vector<Index> above;
  for (const TileId t : group) {
    height += layout.tile(t).height;
    above.insert(above.end(), layout.row_supernodes(t).begin(), layout.row_supernodes(t).end());
  }
  const double flops = 2.0 * height * layout.width(group[0]) * solving.columns;
  if (sweep == Sweep::backward)
    return submit_reading(*this, {&backward_panels, k, {{term(group[0]), Mode::write}}, flops},
                          above);
  const Data sum = data_of(*this, Kind::partial, group[0], 0, height);
  submit_with_scatter(
      *this, {&forward_panels, k, {{sum, Mode::write}, {rows(k), Mode::read}}, flops}, above);
}

}  // namespace starinv
