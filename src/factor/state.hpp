// What the public objects hold.
#pragma once

#include "layout/known_patterns.hpp"
#include "runtime/task_runner.hpp"
#include "sparse/distributed.hpp"
#include "starinv/solver.hpp"

namespace starinv {

/// The matrix that is factored is diag(rows) A diag(columns).
struct Scaling {
  std::vector<double> rows;
  std::vector<double> distinct_columns;  ///< Empty if they equal the rows.

  std::span<const double> columns() const {
    return distinct_columns.empty() ? rows : distinct_columns;
  }
};

struct Determinant {
  double log_abs = 0;
  Complex phase = 1;
  std::optional<Inertia> inertia;
};

/// The matrix of a factorization, kept for the check and for refinement. Its rows are sorted, and
/// it holds its lower triangle unless it is general. A real one is never called Hermitian.
template <class T>
struct Input {
  std::shared_ptr<KnownPattern> known;
  std::vector<T> values;
  Symmetry symmetry;
  ColumnRanges ranges;
  Scaling scaling;

  const Pattern& pattern() const { return known->pattern(); }
  MatrixView<T> view() const { return {pattern(), values, symmetry}; }
  bool general() const { return symmetry == Symmetry::general; }
  bool hermitian() const { return symmetry == Symmetry::hermitian; }
  int sides() const { return general() ? 2 : 1; }
};

namespace detail {

struct AnalysisState {
  Machine machine;
  Planner planner;
  std::shared_ptr<Plan> plan;
  KnownPatterns patterns;
  AnalysisStatistics statistics;

  const Comm& comm() const { return machine.comm; }
  const Options& options() const { return planner.options(); }
  int threads() const { return options().threads; }

  /// To the caller's handler, from rank 0.
  void say(Severity severity, std::string_view text) const {
    if (comm().root() && options().on_message) options().on_message(severity, text);
  }

  /// Rank 0's share of the flops stands for the whole.
  FlopProgress progress(std::string_view phase, double flops) const {
    if (!comm().root() || !options().on_progress) return {};
    return [this, phase, flops](double done) {
      options().on_progress(phase, std::min(1.0, done * comm().size() / flops));
    };
  }
};

/// A factor, and later the inverse in its place.
template <class T>
struct FactorState {
  std::shared_ptr<AnalysisState> analysis;
  std::shared_ptr<Input<T>> input;
  std::shared_ptr<Plan> plan;  ///< The analysis's, unless pivoting changed the structure.
  Array<T> storage;            ///< This rank's, as the layout says.
  bool consumed = false;       ///< The storage has gone to an inverse.

  Determinant determinant;
  FactorStatistics factor_statistics;
  RunStatistics invert_statistics;
  Check check;

  const Comm& comm() const { return analysis->comm(); }
  const Layout& layout() const { return plan->layout; }
  Problem problem() const { return {layout(), input->symmetry, is_complex<T>, storage.data()}; }

  /// Flops of this matrix for each of a real symmetric one.
  double flop_factor() const { return (is_complex<T> ? 4 : 1) * input->sides(); }

  /// Zeroed storage for the current plan.
  void allocate() {
    storage = {};
    storage = Array<T>(layout().storage(comm().rank(), input->sides()));
  }
};

}  // namespace detail

using detail::AnalysisState;
using detail::FactorState;

}  // namespace starinv
