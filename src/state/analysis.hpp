#pragma once

#include <deque>

#include "base/interrupt.hpp"
#include "base/recycled.hpp"
#include "layout/known_patterns.hpp"
#include "layout/packed_tree.hpp"
#include "runtime/machine.hpp"
#include "starinv/solver.hpp"

namespace starinv {

/// What a factorization is for.
enum class Purpose {
  inverse,
  pole,  ///< Its distance from the real axis bounds its condition, which is not estimated.
  strict_inverse,  ///< A second try.
  repeat,          ///< Its first factor has gone to an inverse, whose scaling it keeps.
  inertia,         ///< Needs far less stability than an inverse, and always takes LDLᵀ.
  sandwich,        ///< Its rows and columns must have one order, so it takes no matching.
};

inline bool is_first_inverse(Purpose purpose) {
  return purpose == Purpose::inverse || purpose == Purpose::pole || purpose == Purpose::sandwich;
}

/// What pivoting has found out about one kind of matrix.
struct Lesson {
  std::shared_ptr<Plan> plan;
  Index weak_rows = 0;        ///< Of the matrix that first needed a plan of its own.
  double first_work = 0;      ///< Of the plan at which that matrix arrived.
  double multiplier = 0;      ///< The largest that its last repeated factorization ended with.
  Index delayed_columns = 0;  ///< By it and all later ones.
};

/// The constraints of a Request. Inside the library each matrix has a further row and column for
/// each, on the last rank.
struct Border {
  Index size = 0;
  bool complex = false;
  Pattern rows{};                                                  ///< This rank's, as columns.
  std::tuple<std::vector<double>, std::vector<Complex>> values{};  ///< No real ones if complex.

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
  std::shared_ptr<Plan> plan;
  KnownPatterns patterns;
  AnalysisStatistics statistics;
  bool has_dense_rows = false;
  PackedTree tree{};    ///< Empty on rank 0, which has the whole plan.
  ShelfKeeper shelf{};  ///< The pages of its last results serve its next ones, and end with it.
  /// What predicted_bytes() has found.
  std::map<std::pair<Scalars, Symmetry>, Offset> predicted_bytes{};
  std::map<std::tuple<Scalars, Symmetry, Purpose>, Lesson> lessons{};

  Border border{};
  AnnouncedPredictors predictors{};
  /// Those that its factors have made last, for positions that were not announced.
  std::deque<std::shared_ptr<AnalysisState>> wider{};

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
