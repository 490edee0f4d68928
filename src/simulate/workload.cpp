#include "simulate/workload.hpp"

#include "invert/steps.hpp"

namespace starinv {

Script::Script(Sink& sink, const Workload& workload, int rank)
    : schedule_(workload.plan.schedule), stages_(count(schedule_.stages)) {
  for (int lane = 0; lane < workload.lanes; ++lane) {
    graphs_.push_back(
        {sink, workload.plan.layout, rank, workload.symmetry, static_cast<std::uint8_t>(lane)});
    if (workload.phase == Phase::factorization)
      stages_ = factorizations_.emplace_back(graphs_.back(), schedule_).stages();
  }
}

void Script::advance() {
  if (factorizations_.empty()) {
    submit_inversion_stage(graphs_[lane_], schedule_, stage_);
  } else {
    factorizations_[lane_].submit(stage_);
  }
  if (++lane_ < count(graphs_)) return;
  lane_ = 0;
  ++stage_;
}

}  // namespace starinv
