#pragma once

#include <vector>

#include "factor/steps.hpp"
#include "layout/plan.hpp"

namespace starinv {

enum class Phase { factorization, inversion };

/// What one run has to do: a phase, for one matrix or several of the same plan.
struct Workload {
  const Plan& plan;
  Phase phase;
  Scalars scalars;
  Symmetry symmetry;
  int lanes = 1;
};

/// One rank's part of a workload, from the loop nests of real runs. The lanes take turns.
class Script {
 public:
  Script(Sink& sink, const Workload& workload, int rank);

  bool ended() const { return stage_ == stages_; }
  /// Describes the next stage of the next lane.
  void advance();

 private:
  const Schedule& schedule_;
  std::vector<TaskGraph> graphs_;
  std::vector<FactorSteps> factorizations_;  ///< Empty for an inversion.
  Index stages_;
  Index stage_ = 0;
  int lane_ = 0;
};

}  // namespace starinv
