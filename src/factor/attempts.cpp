// LDLᵀ and LU as tasks: attempts on ever better plans, until all pivots are stable.
#include <list>

#include "base/fail.hpp"
#include "factor/condition.hpp"
#include "factor/factorize.hpp"
#include "factor/load.hpp"
#include "factor/pivot_order.hpp"
#include "factor/steps.hpp"
#include "runtime/starpu/task_runner.hpp"
#include "runtime/statistics/tally.hpp"

namespace starinv {
namespace {

/// Up to this order, further attempts take milliseconds.
constexpr int small_order = 2000;
/// The signs of pivots survive far larger multipliers than an inverse does.
constexpr double inertia_large = 1e4;
/// Its square is still below 1 / ε.
constexpr double inertia_unstable = 1e7;
/// Smaller multipliers by this factor gain the inverse about three digits.
constexpr double strict_gain = 30;
/// Its square leaves an inverse six digits.
constexpr double worst_multiplier = 1e5;
/// That of a pole at a usual temperature, which needs no delay.
constexpr double pole_multiplier = 1e3;

struct Demands {
  PivotLimits limits;
  double unstable;  ///< A larger multiplier causes another attempt.
};

/// Such a matrix can afford the attempts that make it as accurate as a dense method.
template <class T>
bool is_small(const FactorState<T>& state) {
  const AnalysisStatistics& sizes = state.analysis->statistics;
  return sizes.n <= small_order && sizes.factor_flops < cost::negligible;
}

/// A multiplier costs the inverse about its square in accuracy. A repeat delays all large ones, but
/// among many pivots it meets new ones by chance, so the limit for another repeat rises with the
/// attempts, and with the order, as the condition of an indefinite matrix does. In H - zS they stay
/// below about 1 / Im z: its higher start leaves ordinary poles alone.
template <class T>
Demands demands_on(const FactorState<T>& state, Purpose purpose, int attempt) {
  const Input<T>& input = *state.input;
  if (purpose == Purpose::inertia) return {{.large = inertia_large}, inertia_unstable};
  if (purpose == Purpose::repeat) return {{}, worst_multiplier};
  if (purpose == Purpose::strict_inverse) {
    // The state has the first try's determinant.
    const double goal =
        std::max(harmless_multiplier, state.determinant.largest_multiplier / strict_gain);
    const bool thorough = goal == harmless_multiplier || is_small(state);
    const double start = thorough ? harmless_multiplier : goal;
    return {{.large = start, .always_exchange = thorough}, start * std::pow(1.4, attempt - 1)};
  }
  if (purpose != Purpose::pole && input.general() && is_small(state))
    return {{.large = harmless_multiplier}, harmless_multiplier * std::pow(1.2, attempt + 1)};
  const double least = PivotLimits{}.large;
  const auto limit = [&](int of_attempt) {
    const double rise = of_attempt == 1 ? 1 : 3 * std::pow(2.0, of_attempt - 2);
    return std::min(worst_multiplier, rise * std::max(least, std::sqrt(input.n())));
  };
  // Each delay makes new pivots, of which a few may be small. With so few delays as these, all of
  // them most likely pass the next limit.
  const double large = std::max(least, limit(attempt + 1) / 20);
  const bool like_pole = is_complex<T> && !input.hermitian();
  return {{.large = large}, std::max(limit(attempt), like_pole ? pole_multiplier : 0)};
}

/// A matrix that has no stable factor yet.
template <class T>
class Pending {
 public:
  Pending(FactorState<T>& own, Purpose purpose, ScalingStart start)
      : state(own), purpose_(purpose), order_(own, purpose, start) {}

  FactorState<T>& state;

  Problem prepare(int attempt) {
    const std::shared_ptr<Plan> old = state.plan;
    if (attempt > 1 && order_.delay(delays_) == PivotOrder<T>::Change::delayed) {
      kept_ = reload(state, *old);
    } else {
      kept_.clear();
      load(state);
    }
    // Kept branches report nothing again, and what was above `large` has left them.
    kept_multiplier_ =
        kept_.empty() ? 0
                      : std::max(kept_multiplier_,
                                 std::min(findings_->largest_multiplier(), demands_.limits.large));
    state.statistics.attempts = attempt;
    demands_ = demands_on(state, purpose_, attempt);
    if (attempt == 1) demands_.unstable = std::max(demands_.unstable, order_.accepted_multiplier());
    if (policy_.swamped() && purpose_ != Purpose::inertia) {
      demands_.limits.large = std::min(demands_.limits.large, PivotLimits{}.large);
      demands_.unstable = std::min(demands_.unstable, 4 * PivotLimits{}.large);
    }
    findings_ = std::make_unique<Findings>();
    Problem problem = state.problem();
    problem.stability = {demands_.limits, findings_.get()};
    problem.kept = kept_;
    return problem;
  }

  /// Returns whether the attempt has given a stable factor.
  bool review() {
    Review found = policy_.review(
        *state.plan, *findings_, demands_.unstable,
        [&] { return order_.may_be_definite() && determinant_of(state).definite(); }, state.comm());
    if (found.singular) fail_singular(state, *found.singular);
    delays_ = std::move(found.delays);
    if (!found.stable) return false;
    state.determinant = determinant_of(state);
    state.determinant.largest_multiplier =
        state.comm().max(std::max(kept_multiplier_, findings_->largest_multiplier()));
    examine_condition(state, purpose_);
    order_.learn();
    return true;
  }

 private:
  Purpose purpose_;
  PivotOrder<T> order_;
  DelayPolicy policy_;
  Demands demands_{};
  std::unique_ptr<Findings> findings_;
  std::vector<Delay> delays_;  ///< For the next attempt, on rank 0.
  std::vector<char> kept_;
  double kept_multiplier_ = 0;  ///< A bound on those of the kept branches.
};

template <class T>
void factor_until_stable(const Batch<T>& batch, Purpose purpose, ScalingStart start) {
  AnalysisState& analysis = *batch[0]->analysis;
  std::list<Pending<T>> all;
  for (const auto& state : batch) all.emplace_back(*state, purpose, start);
  for (int attempt = 1; !all.empty(); ++attempt) {
    std::vector<Problem> problems;
    double flops = 0;
    for (Pending<T>& pending : all) {
      problems.push_back(pending.prepare(attempt));
      flops += pending.state.input->sides() * pending.state.plan->totals.factor_flops;
    }
    const auto describe = [&](std::span<const TaskGraph> graphs) {
      std::vector<FactorSteps> matrices;
      for (const Pending<T>& pending : all) {
        const std::size_t lane = matrices.size();
        matrices.emplace_back(graphs[lane], pending.state.plan->schedule, problems[lane].kept);
      }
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
  // Only a matrix that looks singular under all scalings is called so.
  std::optional<Error> failure;
  for (const auto start : {ScalingStart::entries, ScalingStart::similar, ScalingStart::diagonal}) {
    const auto could_differ = [&](const auto& state) {
      if (start == ScalingStart::similar) return state->input->general();
      return state->input->general() || !state->input->scaling.by_diagonal;
    };
    if (failure && std::ranges::none_of(batch, could_differ)) continue;
    if (failure)
      batch[0]->analysis->say(Severity::detail,
                              "the matrix looks singular; trying another scaling");
    const std::optional<Error> error = batch[0]->comm().failure_of(
        ErrorKind::numerical, [&] { factor_until_stable(batch, purpose, start); });
    if (!error) return;
    if (start != ScalingStart::similar) failure = error;
    if (!is_first_inverse(purpose)) break;
  }
  throw Error(*failure);  // NOLINT(bugprone-unchecked-optional-access): the first start sets it.
}

STARINV_INSTANTIATE(factor_by_tasks);

}  // namespace starinv
