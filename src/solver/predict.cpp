#include "solver/predict.hpp"

#include <unordered_map>

#include "base/fail.hpp"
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

/// A rank's blocks and workspaces. Adds its tasks and messages to the totals.
Offset numerical_bytes(const Plan& plan, int rank, Symmetry symmetry, Offset scalar_bytes,
                       Prediction& totals) {
  const Layout& layout = plan.layout;
  Counter counter(totals, scalar_bytes, layout.options().threads);
  const TaskGraph graph{counter, layout, rank, symmetry};
  submit_inversion(graph, plan.schedule);
  return (layout.storage(rank, graph.sides()) + scratch_scalars(layout, rank)) * scalar_bytes +
         counter.workspace_bytes();
}

/// What every rank holds beside its blocks: the structure, and its share of A with their map.
Offset bookkeeping_bytes(const Layout& layout, Offset entries, Offset scalar_bytes) {
  const Structure& structure = layout.structure();
  const auto rows = static_cast<Offset>(structure.row_indices.size());
  constexpr Offset index = sizeof(Index);
  constexpr Offset offset = sizeof(Offset);
  return 2 * index * rows + (3 * index + 2 * offset + scalar_bytes) * structure.n() +
         (index + offset + scalar_bytes) * entries / layout.ranks();
}

}  // namespace

Offset predicted_bytes(AnalysisState& analysis, Scalars scalars, Symmetry symmetry) {
  Offset& known = analysis.predicted_bytes[{scalars, symmetry}];
  if (known > 0) return known;
  const AnalysisStatistics& sizes = analysis.statistics;
  const Comm& comm = analysis.comm();
  const Offset scalar_bytes = bytes_of(scalars);
  const bool general = symmetry == Symmetry::general;
  // Our copy of A, and SuperLU_DIST's L and U until they have moved into our blocks.
  const bool superlu = analysis.options().factorizer == Factorizer::superlu;
  const Offset others =
      (general ? sizes.nnz : sizes.nnz / 2) + (superlu ? 2 * sizes.factor_nnz : 0);
  Prediction unused;
  known = numerical_bytes(*analysis.plan, comm.rank(), symmetry, scalar_bytes, unused) +
          others * scalar_bytes / comm.size();
  return known;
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
  const int sides = sides_of(scenario.symmetry);
  const Offset scalar_bytes = bytes_of(scalars_in(scenario));
  const double factor = flop_weight(scalars_in(scenario)) * sides;
  const Offset entries = (analysis.statistics.nnz + analysis.statistics.n) / 2 * sides;

  Prediction prediction{layout.options().grid, threads, layout.subtrees().size(),
                        factor * layout.structure().factor_flops(),
                        factor * layout.structure().invert_flops()};
  for (int rank = comm.rank(); rank < layout.ranks(); rank += comm.size()) {
    const Offset bytes = numerical_bytes(*plan, rank, scenario.symmetry, scalar_bytes, prediction) +
                         bookkeeping_bytes(layout, entries, scalar_bytes);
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
