#pragma once

#include <deque>
#include <mutex>

#include "base/interrupt.hpp"
#include "base/recycled.hpp"
#include "layout/known_patterns.hpp"
#include "layout/packed_tree.hpp"
#include "runtime/machine.hpp"
#include "starinv/solver.hpp"
#include "state/basis.hpp"

namespace starinv {

/// Of C Cᴴ, for constraints C.
struct GramDeterminant {
  double log_abs = 0;
  double error = 0;
};

/// The constraints of a Request. Inside the library each matrix has a further row and column for
/// each, on the last rank.
struct Border {
  Index size = 0;
  bool complex = false;
  Pattern rows{};                                                  ///< This rank's, as columns.
  std::tuple<std::vector<double>, std::vector<Complex>> values{};  ///< No real ones if complex.
  std::optional<GramDeterminant> gram{};  ///< From the first factorization on.

  template <class T>
  RowsView<T> view() const {
    return {rows.column_starts, rows.rows, std::get<std::vector<T>>(values)};
  }
};

/// The predictors of a Request.
struct AnnouncedPredictors {
  Offset width = 0;       ///< The rows of up to so many entries were analysed.
  bool left_out = false;  ///< There were wider ones.
};

namespace detail {

/// What an Analysis holds.
struct AnalysisState {
  Machine machine;
  Planner planner;
  KnownPatterns patterns;
  AnalysisStatistics statistics;  ///< Until it is ordered, only `n`, and roughly `nnz`.
  /// A pattern that is far from symmetric is ordered only on demand, since its matrices may need
  /// another order anyway. That happens on one rank alone.
  std::function<void(AnalysisState&)> order_later{};
  std::shared_ptr<Basis> basis{};
  bool has_dense_rows = false;
  PackedTree tree{};    ///< Empty on rank 0, which has the whole plan.
  ShelfKeeper shelf{};  ///< The pages of its last results serve its next ones, and end with it.
  /// What predicted_bytes() has found.
  std::map<std::pair<Scalars, Symmetry>, Offset> predicted_bytes{};
  std::deque<std::shared_ptr<Basis>> bases{};  ///< The last few beside its own.
  /// The sketches of the last matrices that have needed matched rows.
  std::map<Scalars, std::vector<double>> matched{};

  std::unique_ptr<std::recursive_timed_mutex> in_use =
      std::make_unique<std::recursive_timed_mutex>();

  Border border{};
  AnnouncedPredictors predictors{};
  /// Those that its factors have made last, for positions that were not announced.
  std::deque<std::shared_ptr<AnalysisState>> wider{};

  const std::shared_ptr<Basis>& own_basis() {
    if (!basis) order_later(*this);
    return basis;
  }
  const std::shared_ptr<Plan>& plan() { return own_basis()->plan; }

  /// As the caller knows it.
  Index order() const { return statistics.n - border.size; }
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
      show_progress(options().on_progress, phase, std::min(1.0, done * comm().size() / flops));
    };
  }
};

}  // namespace detail

using detail::AnalysisState;

}  // namespace starinv
