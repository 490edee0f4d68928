#include "factor/pivot_order.hpp"

#include "base/fail.hpp"
#include "factor/condition.hpp"
#include "factor/matching.hpp"
#include "factor/similarity.hpp"
#include "factor/weak_rows.hpp"

namespace starinv {
namespace {

/// A smaller scaled diagonal entry is no pivot on its own. An inertia needs only signs.
constexpr double weak_diagonal(Purpose purpose) {
  return purpose == Purpose::inertia ? 1e-6 : 1e-3;
}

/// Rows are *few* below this share. They then need no new analysis, and no matching.
constexpr Index one_in_few = 100;
/// Delays that make the factorization this much dearer are worth a try of matching.
constexpr double growth_to_match = 3;
/// Strict pivoting is a luxury, and can delay nearly everything up to the roots.
constexpr double most_strict_growth = 4;
/// Delays only ever add up, so a lesson is forgotten once its plan has grown by this much.
constexpr double most_lesson_growth = 1.2;

}  // namespace

template <class T>
PivotOrder<T>::PivotOrder(FactorState<T>& state, Purpose purpose, ScalingStart start)
    : state_(&state),
      purpose_(purpose),
      may_match_(state.input->general() && is_first_inverse(purpose) &&
                 purpose != Purpose::sandwich) {
  first_flops_ = state.plan->totals.factor_flops;
  if (purpose == Purpose::repeat) return;
  if (purpose == Purpose::strict_inverse) {
    // Pivots that are chosen among all columns of a separator magnify errors far less.
    if (state.input->n() > few_rows) return;
    delay(state.comm().root() ? joining_delays(state.plan->whole().structure(), few_rows)
                              : std::vector<Delay>());
    return;
  }
  AnalysisState& analysis = *state.analysis;
  Input<T>& input = *state.input;
  state.plan = analysis.plan;
  state.statistics = {};
  Balance balanced = balance(input, analysis, start);
  if (start == ScalingStart::similar &&
      !balance_by_similarity(input, balanced.scaling, state.comm()))
    fail(ErrorKind::numerical, "no similarity balances the matrix");
  lesson_.weak_rows = weak_rows(input, balanced, weak_diagonal(purpose), state.comm());
  may_be_definite_ = !input.general() && balanced.scaling.by_diagonal;
  const bool first_try = start == ScalingStart::entries;
  // Where the diagonal merely passes through zero, far more pivots are small by chance than these.
  if (lesson_.weak_rows < input.n() / one_in_few &&
      weak_rows(input, balanced, 10 * weak_diagonal(purpose), state.comm()) > 4 * lesson_.weak_rows)
    lesson_.weak_rows = 0;
  if (first_try && (lesson_.weak_rows > 0 || analysis.has_dense_rows))
    shrink_borders(input, analysis, balanced.scaling);
  const bool recalled = first_try && recall();
  const Pairs pairs =
      recalled || lesson_.weak_rows == 0
          ? Pairs{}
          : pair_weak_rows(input, balanced, weak_diagonal(purpose), state.plan->whole().structure(),
                           state.comm(), analysis.threads());
  input.scaling = std::move(balanced.scaling);
  // A few rows without a tie are left to the delays, which need no new analysis.
  const bool hopeless =
      start == ScalingStart::diagonal || pairs.left_alone > input.n() / one_in_few;
  if (may_match_ && (hopeless || state.plan->matched()) && match(HUGE_VAL)) return;
  // Matching would tear the pairs apart, and leave an elimination that is far less stable.
  if (lesson_.weak_rows > input.n() / one_in_few) may_match_ = false;
  delay(pairs.delays);
}

/// A lesson serves a matrix with about as many weak rows.
template <class T>
bool PivotOrder<T>::recall() {
  const auto known = state_->analysis->lessons.find(kind());
  if (known == state_->analysis->lessons.end()) return false;
  const auto [fewer, more] = std::minmax<Offset>({lesson_.weak_rows, known->second.weak_rows});
  if (more > 2 * fewer) return false;
  lesson_ = known->second;
  state_->plan = lesson_.plan;
  state_->statistics.delayed_columns = lesson_.delayed_columns;
  return true;
}

/// Returns whether the state has a plan and a scaling for matched rows now.
template <class T>
bool PivotOrder<T>::match(double work_to_beat) {
  may_match_ = false;
  FactorState<T>& state = *state_;
  Scaling scaling = state.input->scaling;
  const std::vector<Index> matching = match_rows(*state.input, scaling, state.comm());
  const Plan& plan = *state.plan;
  Index moved = 0;
  for (Index i = 0; i < count(matching); ++i)
    moved += plan.row_positions()[i] != plan.column_positions()[matching[i]] ? 1 : 0;
  if (state.comm().any(moved > (plan.matched() ? count(matching) / one_in_few : 0))) {
    state.analysis->say(Severity::detail, "matching rows to columns, and analysing again");
    std::shared_ptr<Plan> matched = matched_plan(*state.analysis, matching, {});
    if (matched->totals.factor_cost() >= work_to_beat) return false;
    state.plan = std::move(matched);
    state.statistics.delayed_columns = 0;
    lesson_.plan = nullptr;
  }
  state.input->scaling = std::move(scaling);
  return true;
}

template <class T>
auto PivotOrder<T>::delay(std::span<const Delay> delays) -> Change {
  FactorState<T>& state = *state_;
  AnalysisState& analysis = *state.analysis;
  const Comm& comm = state.comm();
  const Index delayed = comm.max(count(delays));
  if (delayed == 0) return Change::delayed;
  const Plan& old = state.plan->whole();
  Structure structure =
      comm.root() ? delay_columns(old.structure(), delays, analysis.threads()) : Structure{};
  const Totals totals = comm.from_root([&] { return totals_of(structure); });
  const double work = totals.factor_cost();
  const double growth = (work - cost::negligible / 10) / analysis.plan->totals.factor_cost();
  if (may_match_ && growth > growth_to_match && match(work)) return Change::matched;
  if (purpose_ == Purpose::strict_inverse &&
      totals.factor_flops > most_strict_growth * first_flops_ + 10 * cost::negligible) {
    fail(ErrorKind::numerical, "strict pivoting would take over four times the work");
  }
  state.statistics.delayed_columns += delayed;
  Matching matching;
  if (old.matched()) {
    matching.emplace();
    for (const Index row : old.row_positions()) matching->push_back(old.column_order()[row]);
  }
  state.plan = analysis.planner.plan(std::move(structure), comm, matching);
  analysis.say(Severity::detail,
               fmt::format("pivoting moves {} columns up the tree", delays.size()));
  return Change::delayed;
}

/// Delays only ever add up, and most of those of one shift are of no use to a distant one. So a
/// lesson ends once it has grown costly, or has met a definite matrix.
template <class T>
void PivotOrder<T>::learn() const {
  const FactorState<T>& state = *state_;
  if (purpose_ == Purpose::strict_inverse || purpose_ == Purpose::repeat ||
      state.plan == state.analysis->plan)
    return;
  const double work = state.plan->totals.factor_cost();
  const double first_work = lesson_.plan ? lesson_.first_work : work;
  const bool inherited = lesson_.plan && state.statistics.attempts == 1;
  const double multiplier = inherited ? lesson_.multiplier : state.determinant.largest_multiplier;
  if (work > most_lesson_growth * first_work || state.determinant.definite()) {
    state.analysis->lessons.erase(kind());
  } else {
    state.analysis->lessons[kind()] = {state.plan, lesson_.weak_rows, first_work, multiplier,
                                       state.statistics.delayed_columns};
  }
}

STARINV_INSTANTIATE_CLASS(PivotOrder);

}  // namespace starinv
