#include "solver/predict.hpp"

#include <malloc.h>

#include <unordered_map>

#include "base/fail.hpp"
#include "factor/superlu_memory.hpp"
#include "invert/steps.hpp"
#include "runtime/node/memory_limits.hpp"
#include "runtime/statistics/tally.hpp"
#include "runtime/window.hpp"

namespace starinv {
namespace {

/// Counts one rank's tasks and messages, and the most workspace that it can hold at once.
class Counter final : public Sink {
 public:
  Counter(Prediction& totals, Offset scalar_bytes, int workers)
      : totals_(totals), scalar_bytes_(scalar_bytes), window_(workers) {}

  Offset workspace_bytes() const {
    return peak_lasting_ + std::min(all_transient_, window_.bytes());
  }

  void set_priority(int /*priority*/) override {}
  void submit(Task task) override {
    ++totals_.tasks[task.codelet->step];
    for (const Access& access : task.accesses) {
      if (access.mode == Mode::write) create(access.data);
    }
  }
  void send(const Data& data, int /*to*/) override {
    ++totals_.messages;
    totals_.bytes_sent += data.size * scalar_bytes_;
  }
  void receive(const Data& data, int /*from*/) override { create(data); }
  void drop(Key key) override {
    if (const auto node = lasting_.extract(key.hash())) lasting_bytes_ -= node.mapped();
  }
  void end_stage(StageEnd /*how*/) override {
    all_transient_ += stage_bytes_;
    window_.end_stage(std::exchange(stage_bytes_, 0));
  }

 private:
  void create(const Data& data) {
    if (data.offset >= 0) return;
    const Offset bytes = data.size * scalar_bytes_;
    (data.lasting ? lasting_bytes_ : stage_bytes_) += bytes;
    if (data.lasting) lasting_[data.hash()] = bytes;
    peak_lasting_ = std::max(peak_lasting_, lasting_bytes_);
  }

  Prediction& totals_;
  Offset scalar_bytes_;
  Window window_;
  std::unordered_map<std::int64_t, Offset> lasting_;
  Offset lasting_bytes_ = 0;
  Offset peak_lasting_ = 0;
  Offset stage_bytes_ = 0;
  Offset all_transient_ = 0;
};

/// A worker holds about three of its largest fronts or gathered blocks at once.
Offset scratch_scalars(const Layout& layout, int rank) {
  Offset largest = 0;
  for (const TileId t : layout.tiles()) {
    if (layout.owner(t) == rank) largest = std::max<Offset>(largest, layout.tile(t).height);
  }
  for (const SubtreeId s : layout.subtrees()) {
    const Subtree& subtree = layout.subtree(s);
    for (Index k = subtree.first; k < subtree.end && subtree.rank == rank; ++k) {
      largest =
          std::max<Offset>(largest, layout.structure().width(k) + layout.structure().height(k));
    }
  }
  return 3 * largest * largest * layout.options().threads;
}

/// The program and its libraries, as they are resident for the smallest matrix.
constexpr Offset process_bytes = 21'000'000;
constexpr Offset mpi_bytes = 4'000'000;
constexpr Offset index_bytes = sizeof(Index);
constexpr Offset offset_bytes = sizeof(Offset);

/// What each rank holds for a matrix of one kind, if pivoting delays no column.
class Footprint {
 public:
  Footprint(const AnalysisState& analysis, const Plan& plan, Scalars scalars, Symmetry given)
      : plan_(plan),
        sizes_(analysis.statistics),
        factorizer_(analysis.options().factorizer),
        scalar_bytes_(bytes_of(scalars)),
        given_(given),
        factored_(factorizer_ == Factorizer::lu ? Symmetry::general : given) {}

  Symmetry factored() const { return factored_; }

  /// Before the factorization: the process, the caller's matrix and the analysis.
  Offset held() const {
    const Structure& structure = plan_.structure();
    const Offset callers = matrix_bytes(given_, scalar_bytes_);
    const Offset tree = 2 * index_bytes * std::ssize(structure.row_indices) +
                        3 * index_bytes * structure.n() +
                        (5 * index_bytes + 2 * offset_bytes) * structure.supernodes();
    const bool mpi = plan_.layout.ranks() > 1 || factorizer_ == Factorizer::superlu;
    return process_bytes + (mpi ? mpi_bytes : 0) + callers + tree + matrix_bytes(given_, 0) +
           map_bytes(given_);
  }

  /// What factorizing and inverting add. Adds the rank's tasks and messages to the totals.
  Offset taken(int rank, Prediction& totals) const {
    const Layout& layout = plan_.layout;
    Counter counter(totals, scalar_bytes_, layout.options().threads);
    const TaskGraph graph{counter, layout, rank, factored_};
    submit_inversion(graph, plan_.schedule);
    const Offset blocks = layout.storage(rank, graph.sides()) + scratch_scalars(layout, rank);
    return blocks * scalar_bytes_ + counter.workspace_bytes() + input_bytes();
  }

  /// What the factorizer takes from malloc and frees again. It stays resident beside the rest:
  /// Debian's SuperLU_DIST, once loaded, tells malloc never to give memory back.
  Offset borrowed() const {
    if (factorizer_ == Factorizer::superlu)
      return superlu_bytes(plan_.layout, sizes_.nnz, scalar_bytes_);
    // A triangle is mirrored, and the whole is then sorted into a copy.
    return factored_ == given_ ? 0 : 2 * matrix_bytes(factored_, scalar_bytes_);
  }

 private:
  Offset columns() const { return sizes_.n / plan_.layout.ranks(); }
  Offset entries(Symmetry symmetry) const {
    const Offset all = symmetry == Symmetry::general ? sizes_.nnz : (sizes_.nnz + sizes_.n) / 2;
    return all / plan_.layout.ranks();
  }
  Offset matrix_bytes(Symmetry symmetry, Offset value_bytes) const {
    return (index_bytes + value_bytes) * entries(symmetry) + offset_bytes * columns();
  }

  /// The share of a rank's entries that other ranks store.
  Offset remote(Offset bytes) const { return bytes - bytes / plan_.layout.ranks(); }

  /// A map has a word for each run, here and where it is stored. Long columns come from dense
  /// blocks, and so have long runs.
  Offset map_bytes(Symmetry symmetry) const {
    constexpr Offset most_runs_per_column = 16;
    const Offset own = offset_bytes * std::min(entries(symmetry), most_runs_per_column * columns());
    return own + remote(own);
  }

  /// Our copy of A's values, its scaling, and what it takes to check and to read the inverse.
  Offset input_bytes() const {
    const Offset values = scalar_bytes_ * entries(factored_);
    const Offset in_transit = 2 * remote(values);  // A buffer on either side.
    const Offset scaling = Offset{sizeof(double)} * sides_of(factored_) * sizes_.n;
    const Offset row_sums = scalar_bytes_ * plan_.layout.options().threads * sizes_.n;
    // A general matrix is also read transposed, and the positions of its result are made anew.
    const Offset general = 2 * map_bytes(factored_) + 2 * matrix_bytes(factored_, 0);
    return values + in_transit + scaling + row_sums +
           (factored_ == Symmetry::general ? general : 0);
  }

  const Plan& plan_;
  const AnalysisStatistics& sizes_;
  Factorizer factorizer_;
  Offset scalar_bytes_;
  Symmetry given_;
  Symmetry factored_;
};

}  // namespace

Offset predicted_bytes(AnalysisState& analysis, Scalars scalars, Symmetry symmetry) {
  const Footprint footprint(analysis, *analysis.plan, scalars, symmetry);
  Offset& taken = analysis.predicted_bytes[{scalars, symmetry}];
  Prediction unused;
  if (taken == 0) taken = footprint.taken(analysis.comm().rank(), unused);
  const Offset borrowed = footprint.borrowed();
  if (borrowed == 0) return taken;
  // What an earlier factorization has left with malloc serves again.
  return taken + std::max<Offset>(0, borrowed - static_cast<Offset>(mallinfo2().fordblks));
}

void require_predicted_memory(AnalysisState& analysis, Scalars scalars, Symmetry symmetry) {
  constexpr Offset negligible_entries = 1 << 20;
  if (analysis.statistics.factor_nnz < negligible_entries) return;
  const Offset bytes =
      predicted_bytes(analysis, scalars, symmetry) - static_cast<Offset>(shelved_bytes());
  require_memory(static_cast<double>(std::max<Offset>(bytes, 0)), analysis.machine.settings.workers,
                 analysis.comm());
}

std::shared_ptr<Plan> plan_for(AnalysisState& analysis, const Scenario& scenario) {
  const Options& options = analysis.options();
  const bool own_grid = scenario.grid.rows == 0 && scenario.grid.columns == 0;
  const Grid grid = own_grid ? options.grid : scenario.grid;
  if (grid.rows < 1 || grid.columns < 1 || Offset{grid.rows} * grid.columns > (1 << 20) ||
      scenario.threads < 0) {
    fail(ErrorKind::input, "cannot predict a run on {}x{} ranks of {} threads", grid.rows,
         grid.columns, scenario.threads);
  }
  const int threads = scenario.threads == 0 ? options.threads : scenario.threads;
  if (own_grid && threads == options.threads) return analysis.plan;
  return analysis.planner.plan(analysis.plan->structure(), grid, threads, analysis.comm());
}

Prediction predict(AnalysisState& analysis, const Scenario& scenario) {
  const Comm& comm = analysis.comm();
  const auto plan = plan_for(analysis, scenario);
  const Layout& layout = plan->layout;
  const int threads = layout.options().threads;
  const Footprint footprint(analysis, *plan, scalars_in(scenario), scenario.symmetry);
  const double weight = flop_weight(scalars_in(scenario));
  const int sides = sides_of(footprint.factored());
  const int factor_sides = analysis.options().factorizer == Factorizer::superlu ? 2 : sides;

  Prediction prediction{layout.options().grid, threads, layout.subtrees().size(),
                        weight * factor_sides * layout.structure().factor_flops(),
                        weight * sides * layout.structure().invert_flops()};
  const Offset on_each_rank = footprint.held() + footprint.borrowed();
  for (int rank = comm.rank(); rank < layout.ranks(); rank += comm.size()) {
    const Offset bytes = on_each_rank + footprint.taken(rank, prediction);
    prediction.memory_bytes += bytes;
    prediction.largest_rank_memory_bytes = std::max(prediction.largest_rank_memory_bytes, bytes);
  }
  prediction.tasks = sum_counts(prediction.tasks, comm);
  prediction.messages = comm.sum(prediction.messages);
  prediction.bytes_sent = comm.sum(prediction.bytes_sent);
  prediction.memory_bytes = comm.sum(prediction.memory_bytes);
  prediction.largest_rank_memory_bytes = comm.max(prediction.largest_rank_memory_bytes);
  return prediction;
}

}  // namespace starinv
