// What a factor and an inverse have in common.
#pragma once

#include "codelets/problem.hpp"
#include "layout/locator.hpp"
#include "sparse/distributed.hpp"
#include "state/analysis.hpp"

namespace starinv {

/// The matrix that is factored is diag(rows) A diag(columns). Both hold powers of two, so that
/// scaling rounds nothing, on the lines of A.
struct Scaling {
  std::vector<double> rows;
  std::vector<double> distinct_columns;  ///< Empty if they equal the rows.
  /// A unit diagonal balances the matrix, as it does every definite one, whatever the start.
  bool by_diagonal = false;
  bool looks_definite = false;  ///< But for its borders.
  /// Marks the dense rows without a diagonal, and the constraints of a matrix that looks definite.
  /// Their multipliers grow with the columns below them, to no harm. Empty if there are none.
  std::vector<char> borders{};

  std::span<const double> columns() const {
    return distinct_columns.empty() ? rows : distinct_columns;
  }
};

/// The matrix of a factorization, kept for the check and for refinement. Its rows are sorted, and
/// it holds its lower triangle unless it is general. A real one is never called Hermitian.
template <class T>
struct Input {
  std::shared_ptr<KnownPattern> known;
  RecycledArray<T> values;
  Symmetry symmetry;
  ColumnRanges ranges;
  Scaling scaling;
  /// What rounding took from each value, where that is known. Only refinement heeds it.
  RecycledArray<T> remainders{};
  bool of_blocks = false;  ///< It has only the diagonal blocks of a block triangular matrix.
  std::shared_ptr<Skipping> skipping{};  ///< Of its factorizations and inversions; null for none.

  Index n() const { return ranges.back(); }
  const Lines& lines() const { return known->lines(); }
  /// Collective, the first time.
  const SharedLines& shared() const { return known->shared_lines(ranges); }
  /// Both count in lines.
  const PatternView& pattern() const { return known->pattern(); }
  MatrixView<T> view() const { return {pattern(), values.span(), symmetry}; }
  /// Of an array on the lines, the part for this rank's columns.
  template <class Value>
  std::span<const Value> own(std::span<const Value> on_lines) const {
    return on_lines.subspan(pattern().first_column, pattern().columns());
  }
  bool general() const { return symmetry == Symmetry::general; }
  bool hermitian() const { return symmetry == Symmetry::hermitian; }
  int sides() const { return sides_of(symmetry); }
};

/// Of a plan. The two differ only where rows were matched.
enum class Order { rows, columns };

struct KeptRoute {
  std::weak_ptr<Plan> plan;
  std::optional<Route> route;
};

/// The values of a factor or an inverse, and all that it takes to read them.
template <class T>
struct Blocks {
  std::shared_ptr<AnalysisState> analysis;
  std::shared_ptr<Input<T>> input;
  std::shared_ptr<Plan> plan;      ///< The analysis's, unless pivoting changed the structure.
  RecycledArray<T> storage{};      ///< This rank's, as the layout says.
  std::shared_ptr<Basis> basis{};  ///< Of the plan, if pivoting has chosen that.
  mutable std::array<KeptRoute, 2> routes{};

  const Comm& comm() const { return analysis->comm(); }
  const Layout& layout() const { return plan->layout; }

  /// For a run that begins now.
  Problem problem() const {
    STARINV_ASSERT(std::ssize(storage) == layout().storage(comm().rank(), input->sides()));
    if (input->skipping) input->skipping->forget();
    return {.layout = layout(),
            .symmetry = input->symmetry,
            .scalars = scalars_of<T>,
            .storage = storage.data(),
            .pages = &storage.pages().pages(),
            .skipping = input->skipping.get()};
  }

  /// In all runs on this matrix so far. Collective.
  double skipped_flops() const {
    if (!input->skipping) return 0;
    return 2 * flop_weight(scalars_of<T>) *
           comm().sum(static_cast<double>(input->skipping->skipped()));
  }

  /// Supernode k's, on the rank that owns it.
  Pivot<T> pivot(Index k, int side = 0) const {
    return {&storage[pivot_location(layout(), k, side).offset], plan->structure().width(k)};
  }

  /// From the rows of this rank's pivots to the user's. Collective, the first time for a plan.
  const Route& route_of_pivots(Order order) const {
    const bool by_rows = order == Order::rows && plan->matched();
    KeptRoute& kept = routes[by_rows ? 1 : 0];
    if (kept.plan.lock() == plan) return *kept.route;
    const Structure& structure = plan->structure();
    std::vector<Index> rows = large_copy(by_rows ? plan->row_order() : plan->column_order());
    for (Index k = 0; k < structure.supernodes(); ++k) {
      if (layout().pivot_owner(k) != comm().rank())
        std::fill_n(&rows[structure.first[k]], structure.width(k), -1);
    }
    Route route(rows, input->ranges, comm(), analysis->threads());
    comm().agree();  // All ranks must keep it, or none.
    kept = {plan, std::move(route)};
    return *kept.route;
  }

  /// For the current plan, with undefined contents.
  void allocate() {
    require_small_messages(layout(), scalars_of<T>);
    storage = {};
    storage = RecycledArray<T>(layout().storage(comm().rank(), input->sides()));
  }
  void allocate_zeroed() {
    allocate();
    storage.pages().clear(analysis->threads());
  }
};

}  // namespace starinv
