// LDLᵀ and LU as tasks. A subtree's task finds its own pivots. Those that fail above it take
// another attempt, on a plan that delays them.
#include <list>

#include "base/fail.hpp"
#include "factor/condition.hpp"
#include "factor/factorize.hpp"
#include "factor/load.hpp"
#include "factor/pivot_order.hpp"
#include "factor/refits.hpp"
#include "factor/steps.hpp"
#include "runtime/starpu/task_runner.hpp"
#include "runtime/statistics/tally.hpp"

namespace starinv {
namespace {

/// An attempt costs far more than a delay inside a subtree, so the top tolerates multipliers of so
/// many times the threshold. Each delay makes new pivots, of which a few may be small, so a repeat
/// tolerates as many times more.
constexpr double top_tolerance = 3;
/// An attempt in large subtrees may take so many times as long as one that keeps all workers busy.
constexpr double coarse_time = 4;
/// If that is not enough, so many attempts go by until the subtrees grow again.
constexpr int attempts_between_coarse = 8;

/// A multiplier costs the inverse about its square in accuracy. The condition of an indefinite
/// matrix is seldom below its order, and costs as much.
template <class T>
double threshold_for(const FactorState<T>& state, Purpose purpose) {
  const double usual = std::max(harmless_multiplier, std::sqrt(state.input->n()) / top_tolerance);
  switch (purpose) {
    case Purpose::pole:  // At a usual temperature no pole has larger multipliers.
      return std::max(usual, 1e3);
    case Purpose::inertia:  // The signs of pivots survive far larger ones than an inverse does.
    case Purpose::repeat:   // Its plan has served already.
      return 1e5;
    case Purpose::strict_inverse:  // It has the first try's determinant.
      return std::max({harmless_multiplier, usual / 6, state.determinant.largest_multiplier / 100});
    default:
      return usual;
  }
}

/// A matrix that has no stable factor yet.
template <class T>
class Pending {
 public:
  Pending(FactorState<T>& own, Purpose purpose, Start start)
      : state(own), purpose_(purpose), order_(own, purpose, start) {
    policy_.threshold = threshold_for(own, purpose);
    policy_.always_exchange = is_strict() && policy_.threshold == harmless_multiplier;
    if (policy_.always_exchange) order_.join_separators();
  }
  Pending(const Pending&) = delete;
  Pending& operator=(const Pending&) = delete;
  ~Pending() { order_.abandon(); }

  FactorState<T>& state;

  Problem prepare() {
    load(state);
    ++state.statistics.attempts;
    tolerated_ = policy_.threshold *
                 (++attempts_ == 1 || is_strict() ? top_tolerance : top_tolerance * top_tolerance);
    const Scaling& scaling = state.input->scaling;
    policy_.expects_definite = scaling.looks_definite && !is_strict();
    borders_.clear();
    // Unless the matrix is definite, sparing its borders can cost the digits that its condition
    // allows. Delays keep more, and put about one column in eight into the root.
    const bool spares_borders =
        policy_.expects_definite || factor_flops(state.input->n() / 8.0, 0) > cost::negligible;
    if (!is_strict() && spares_borders && state.comm().any(!scaling.borders.empty())) {
      borders_.resize(state.plan->structure().n());
      Route(state.plan->column_order(), state.input->ranges, state.comm())
          .fetch(state.input->template own<char>(scaling.borders).data(), borders_.data());
    }
    findings_ = std::make_unique<Findings>(std::max(0.0, order_.budget()),
                                           may_give_up_ ? &state.plan->structure() : nullptr);
    Problem problem = state.problem();
    problem.stability = {policy_, findings_.get(), borders_};
    return problem;
  }

  /// Returns whether the attempt has given a stable factor. Otherwise the state has the next plan.
  bool review() {
    const Comm& comm = state.comm();
    if (comm.any(findings_->over_budget())) {
      order_.start_anew();
      // What has failed on one order will fail on the next.
      if (attempts_ > 1) {
        next_coarse_ = 0;
        coarse_share_ = 1;
        order_.delay({}, next_coarse_share());
      }
      return false;
    }
    const std::vector<Refit> refits = findings_->take_refits();
    std::vector<Delay> delays = delays_of(refits, *state.plan, comm);
    const Review found = delay_policy_.review(*state.plan, *findings_, tolerated_, delays, comm);
    const bool was_coarse = state.layout().options().coarse_share > 0;
    const bool regroups = order_.can_leave_coarse();
    if (found.stable ? was_coarse && !regroups : !found.singular) {
      order_.delay(delays, found.stable ? 0 : next_coarse_share());
      return false;
    }
    // The null vector of a singular matrix takes a whole factor.
    if (std::ranges::any_of(findings_->all(), &Finding::blinds) &&
        std::exchange(may_give_up_, false))
      return false;
    const std::shared_ptr<Plan> before = state.plan;
    order_.settle(delays, refits, regroups);
    if (std::optional<NullPivot> null = found.singular) {
      if (comm.root())
        null->position =
            state.plan->column_positions()[before->whole().column_order()[null->position]];
      fail_singular(state, null);
    }
    state.determinant = determinant_of(state);
    state.determinant.largest_multiplier = comm.max(findings_->largest_multiplier());
    if (!is_as_expected()) return false;
    order_.finish();
    examine_condition(state, purpose_);
    return true;
  }

 private:
  bool is_strict() const { return purpose_ == Purpose::strict_inverse; }

  /// If a second attempt fails too, bad pivots may hide others on each level of the tree. Larger
  /// subtrees find them all at once.
  double next_coarse_share() {
    if (attempts_ < next_coarse_) return 0;
    next_coarse_ = attempts_ + attempts_between_coarse;
    coarse_share_ *= coarse_time;
    const bool quick = state.plan->totals.factor_cost() < 10 * cost::negligible;
    return quick ? 1 : coarse_share_ / (state.comm().size() * state.analysis->threads());
  }

  /// False if the matrix is not definite after all, and has multipliers that only such may have.
  bool is_as_expected() {
    const Comm& comm = state.comm();
    Scaling& scaling = state.input->scaling;
    const Offset borders = comm.sum<Offset>(
        scaling.borders.empty()
            ? 0
            : std::ranges::count(state.input->template own<char>(scaling.borders), 1));
    const std::optional<Inertia>& inertia = state.determinant.inertia;
    if (inertia && std::min(inertia->positive, inertia->negative) <= borders) return true;
    double& largest = state.determinant.largest_multiplier;
    if (policy_.expects_definite && largest > tolerated_) return scaling.looks_definite = false;
    largest = std::max(largest, comm.max(findings_->largest_on_borders()));
    return true;
  }

  Purpose purpose_;
  PivotOrder<T> order_;
  PivotPolicy policy_;
  double tolerated_ = 0;
  DelayPolicy delay_policy_;
  std::vector<char> borders_;  ///< In the plan's numbering.
  std::unique_ptr<Findings> findings_;
  /// On the supernodes above a bad pivot. Other ranks would not know of that.
  bool may_give_up_ = state.comm().size() == 1;
  int attempts_ = 0;
  int next_coarse_ = 2;
  double coarse_share_ = 1;  ///< Of a worker's.
};

template <class T>
void factor_until_stable(const Batch<T>& batch, Purpose purpose, Start start, bool& has_split) {
  AnalysisState& analysis = *batch[0]->analysis;
  std::list<Pending<T>> all;
  for (const auto& state : batch) all.emplace_back(*state, purpose, start);
  while (!all.empty()) {
    std::vector<Problem> problems;
    double flops = 0;
    for (Pending<T>& pending : all) {
      has_split = has_split || (pending.state.basis && pending.state.basis->form);
      problems.push_back(pending.prepare());
      flops += pending.state.input->sides() * pending.state.plan->totals.factor_flops;
    }
    const auto describe = [&](std::span<const TaskGraph> graphs) {
      std::vector<FactorSteps> matrices;
      for (const Pending<T>& pending : all)
        matrices.emplace_back(graphs[matrices.size()], pending.state.plan->schedule);
      submit_in_turns(matrices);
    };
    accumulate(batch[0]->statistics, run_tasks(analysis.machine, problems, describe,
                                               analysis.progress("factorizing", flops)));
    all.remove_if([](Pending<T>& pending) { return pending.review(); });
  }
}

}  // namespace

template <class T>
void factor_by_tasks(const Batch<T>& batch, Purpose purpose) {
  bool has_split = false;
  const auto failure_from = [&](Start start) {
    for (const auto& state : batch) state->coupling = nullptr;
    return batch[0]->comm().failure_of(
        ErrorKind::numerical, [&] { factor_until_stable(batch, purpose, start, has_split); });
  };
  std::optional<Error> failure = failure_from({.may_split = purpose == Purpose::inverse});
  // Only the factor of a whole matrix can settle a doubt.
  if (failure && has_split) failure = failure_from({});
  if (!failure) return;
  // Only a matrix that looks singular under all scalings is called so.
  for (const auto scaling : {ScalingStart::similar, ScalingStart::diagonal}) {
    const auto could_differ = [&](const auto& state) {
      return state->input->general() ||
             (scaling == ScalingStart::diagonal && !state->input->scaling.by_diagonal);
    };
    if (!is_first_inverse(purpose) || std::ranges::none_of(batch, could_differ)) continue;
    batch[0]->analysis->say(Severity::detail, "the matrix looks singular; trying another scaling");
    const std::optional<Error> error = failure_from({scaling});
    if (!error) return;
    if (scaling == ScalingStart::diagonal) failure = error;
  }
  throw Error(*failure);
}

STARINV_INSTANTIATE(factor_by_tasks);

}  // namespace starinv
