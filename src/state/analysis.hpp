#pragma once

#include "base/interrupt.hpp"
#include "base/recycled.hpp"
#include "layout/known_patterns.hpp"
#include "runtime/machine.hpp"
#include "starinv/solver.hpp"

namespace starinv {

namespace detail {

/// What an Analysis holds.
struct AnalysisState {
  Machine machine;
  Planner planner;
  std::shared_ptr<Plan> plan;
  KnownPatterns patterns;
  AnalysisStatistics statistics;
  ShelfKeeper shelf{};  ///< The pages of its last results serve its next ones, and end with it.
  /// What predicted_bytes() has found.
  std::map<std::pair<Scalars, Symmetry>, Offset> predicted_bytes{};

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
