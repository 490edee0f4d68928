#include "solver/predict.hpp"

#include <malloc.h>

#include "factor/superlu_memory.hpp"
#include "invert/steps.hpp"
#include "runtime/node/memory_limits.hpp"
#include "runtime/statistics/tally.hpp"
#include "solver/analyze.hpp"
#include "solver/counter.hpp"

namespace starinv {
namespace {

/// A worker holds about three of its largest fronts or gathered blocks at once.
Offset scratch_scalars(const Layout& layout, int rank) {
  Offset largest = 0;
  for (const Index k : layout.top()) {
    if (!layout.meets(k, rank)) continue;
    for (const TileId t : layout.column(k).all()) {
      if (layout.owner(t) == rank) largest = std::max<Offset>(largest, layout.tile(t).height);
    }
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

/// What each rank holds of the plan, by rank.
std::vector<Offset> plan_bytes(const Layout& whole, Factorizer factorizer) {
  const Structure& structure = whole.structure();
  constexpr Offset node_bytes = 6 * index_bytes + 3 * offset_bytes;
  Offset top = 0;
  Offset subtrees = 0;
  std::vector<Offset> bytes(whole.ranks());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    const Offset rows = index_bytes * structure.height(k);
    const Offset own = node_bytes + 2 * index_bytes * structure.width(k) + rows;
    if (whole.in_top(k)) {
      top += own + count(whole.blocks(k)) * Offset{sizeof(Block) + index_bytes};
    } else {
      // Each row is listed once more, as a relative one.
      subtrees += own + rows;
      bytes[whole.pivot_owner(k)] += own + rows;
    }
  }
  top += whole.tiles().size() * Offset{sizeof(Tile) + 3 * offset_bytes};
  for (const TileId t : whole.tiles()) {
    const Tile& tile = whole.tile(t);
    top += index_bytes * (count(whole.halo_ranks(t)) + (tile.first < 0 ? tile.height : 0));
  }
  top += whole.subtrees().size() * Offset{sizeof(Subtree) + 2 * sizeof(Stage)};
  // A rank has its boundaries, their union, and those of a few partners.
  for (const SubtreeId s : whole.subtrees()) {
    const Offset own = 4 * index_bytes * count(whole.boundary(s));
    subtrees += own;
    bytes[whole.subtree(s).rank] += own;
  }
  const Offset all = top + subtrees + index_bytes * structure.n();
  if (whole.ranks() == 1 || factorizer == Factorizer::superlu)
    return std::vector(bytes.size(), all);
  top += std::ssize(pack_tree(describe_tree(whole)));
  for (Offset& own : bytes) own += top;
  bytes[0] += all - index_bytes * std::ssize(structure.row_indices);
  return bytes;
}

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

  /// Before the factorization, and beside the plan: the caller's matrix and its map.
  Offset held() const {
    return matrix_bytes(given_, scalar_bytes_) + matrix_bytes(given_, 0) + map_bytes(given_);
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
  /// As for a matrix whose numbering keeps neighbours near each other.
  Offset lines() const { return std::min<Offset>(sizes_.n, 2 * columns()); }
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
    const Offset scaling = Offset{sizeof(double)} * sides_of(factored_) * lines();
    const Offset row_sums = scalar_bytes_ * plan_.layout.options().threads * lines();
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

Prediction predict_on_root(AnalysisState& analysis, const Scenario& scenario) {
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
  const std::vector<Offset> plans = plan_bytes(layout, analysis.options().factorizer);
  for (int rank = 0; rank < layout.ranks(); ++rank) {
    const Offset bytes = on_each_rank + plans[rank] + footprint.taken(rank, prediction);
    prediction.memory_bytes += bytes;
    prediction.largest_rank_memory_bytes = std::max(prediction.largest_rank_memory_bytes, bytes);
  }
  const bool mpi = layout.ranks() > 1 || analysis.options().factorizer == Factorizer::superlu;
  const Offset process = process_bytes + (mpi ? mpi_bytes : 0);
  // Most of it is code, which a node's processes share; so the ranks of a grid that is only
  // imagined add none.
  prediction.memory_bytes += process * std::min(layout.ranks(), analysis.comm().size());
  prediction.largest_rank_memory_bytes += process;
  return prediction;
}

}  // namespace

Offset predicted_bytes(AnalysisState& analysis, Scalars scalars, Symmetry symmetry) {
  const Footprint footprint(analysis, *analysis.plan(), scalars, symmetry);
  Offset& taken = analysis.predicted_bytes[{scalars, symmetry}];
  Prediction unused;
  if (taken == 0) taken = footprint.taken(analysis.comm().rank(), unused);
  const Offset borrowed = footprint.borrowed();
  if (borrowed == 0) return taken;
    // What an earlier factorization has left with malloc serves again.
#if __GLIBC_PREREQ(2, 33)
  const auto spare = static_cast<Offset>(mallinfo2().fordblks);
#else
  const Offset spare = static_cast<unsigned>(mallinfo().fordblks);  // Too little, if it overflows.
#endif
  return taken + std::max<Offset>(0, borrowed - spare);
}

void require_predicted_memory(AnalysisState& analysis, Scalars scalars, Symmetry symmetry,
                              int copies) {
  if (analysis.statistics.factor_nnz < cost::negligible_entries) return;
  const Offset bytes =
      copies * predicted_bytes(analysis, scalars, symmetry) - static_cast<Offset>(shelved_bytes());
  require_memory(static_cast<double>(std::max<Offset>(bytes, 0)), analysis.machine.settings.workers,
                 analysis.comm());
}

std::shared_ptr<const Plan> plan_for(AnalysisState& analysis, const Scenario& scenario) {
  const Scenario aim = settled(scenario, analysis.options());
  const bool own_grid = scenario.grid.rows == 0 && scenario.grid.columns == 0;
  if (own_grid && aim.threads == analysis.threads())
    return {analysis.plan(), &analysis.plan()->whole()};
  return analysis.planner.whole_plan(analysis.plan()->whole().structure(), aim.grid, aim.threads);
}

Prediction predict(AnalysisState& analysis, const Scenario& scenario) {
  const Comm& comm = analysis.comm();
  Prediction prediction = comm.root() ? predict_on_root(analysis, scenario) : Prediction{};
  prediction.tasks = sum_counts(prediction.tasks, comm);
  comm.broadcast_values(prediction.grid, prediction.threads, prediction.subtrees,
                        prediction.factor_flops, prediction.invert_flops, prediction.messages,
                        prediction.bytes_sent, prediction.memory_bytes,
                        prediction.largest_rank_memory_bytes);
  return prediction;
}

}  // namespace starinv
