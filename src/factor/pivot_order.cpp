#include "factor/pivot_order.hpp"

#include "base/fail.hpp"
#include "base/hash.hpp"
#include "factor/bases.hpp"
#include "factor/matching.hpp"
#include "factor/refits.hpp"
#include "factor/similarity.hpp"
#include "factor/triangular_form.hpp"
#include "factor/weak_rows.hpp"
#include "runtime/node/memory_limits.hpp"

namespace starinv {
namespace {

/// A smaller scaled diagonal entry is no pivot on its own.
constexpr double weak_diagonal = 1e-3;
/// What delays may add to the work, in units of it. On a tall tree they pile up without bound.
constexpr double tall_growth = 1;
constexpr double other_growth = 4;
/// Strict pivoting is a luxury, and can delay nearly everything up to the roots.
constexpr double strict_growth = 3;
/// Matched rows make the inverse dear, so they come last.
constexpr double unmatched_growth = 8;
/// Delays only ever add up, so a lesson is forgotten once its plan has grown by this much.
constexpr double most_lesson_growth = 1.2;

/// For some of the own columns, the size of the diagonal entry and the sum of all.
template <class T>
std::vector<double> sketch_of(const Input<T>& input) {
  constexpr Index samples = 256;
  const PatternView& a = input.pattern();
  std::vector<double> sketch;
  for (Offset at = 0; at < std::min(samples, a.columns()); ++at) {
    const Offset c = a.columns() <= samples ? at : scramble(at) % a.columns();
    double diagonal = 0;
    double sum = 0;
    for (Offset e = a.column_starts[c]; e < a.column_starts[c + 1]; ++e)
      (a.rows[e] == a.first_column + c ? diagonal : sum) += magnitude(input.values[e]);
    sketch.insert(sketch.end(), {diagonal, sum});
  }
  return sketch;
}

/// Whether three quarters of their figures agree to a factor of 4.
bool are_alike(std::span<const double> a, std::span<const double> b, const Comm& comm) {
  if (comm.any(a.size() != b.size())) return false;
  Index unlike = 0;
  for (std::size_t at = 0; at < a.size(); ++at)
    unlike += std::max(a[at], b[at]) > 4 * std::min(a[at], b[at]) ? 1 : 0;
  return 4 * comm.sum(unlike) <= comm.sum(count(a));
}

}  // namespace

template <class T>
PivotOrder<T>::PivotOrder(FactorState<T>& state, Purpose purpose, Start start)
    : state_(&state), whole_(state.input), purpose_(purpose), lesson_{sketch_of(*whole_)} {
  AnalysisState& analysis = *state.analysis;
  const Comm& comm = state.comm();
  if (purpose == Purpose::widened) {
    recall();
    return;
  }
  if (purpose == Purpose::repeat || purpose == Purpose::strict_inverse) {
    first_work_ = state.plan->totals.work;
    return;
  }
  Input<T>& input = *whole_;
  state.statistics = {};
  state.statistics.attempts = 0;
  Balance balanced = balance(input, analysis, start.scaling);
  if (start.scaling == ScalingStart::similar &&
      !balance_by_similarity(input, balanced.scaling, comm))
    fail(ErrorKind::numerical, "no similarity balances the matrix");
  const Index weak = weak_rows(input, balanced, weak_diagonal, comm);
  if (start.scaling == ScalingStart::entries)
    find_borders(input, analysis, balanced, weak_diagonal);
  input.scaling = std::move(balanced.scaling);
  // Where a few rows are weak, far more pivots are small by chance than these.
  if (weak > input.n() / one_in_few && !input.scaling.looks_definite)
    diagonal_ = std::move(balanced.diagonal);

  may_match_ = input.general() && purpose != Purpose::sandwich;
  may_split_ = may_match_ && start.may_split && comm.size() == 1 &&
               analysis.options().ordering != Ordering::given && is_lopsided(input.pattern());
  const auto told = analysis.matched.find(std::get<Scalars>(kind()));
  const bool needed =
      start.scaling == ScalingStart::diagonal ||
      (told != analysis.matched.end() && are_alike(told->second, lesson_.sketch, comm));
  // The entries of a pole are as large as their mirror images.
  const bool suspected = weak > input.n() / one_in_few && purpose != Purpose::pole;
  if (may_match_ && (needed || suspected) && match(needed ? Need::always : Need::if_one_sided))
    return;
  take_basis({});
}

template <class T>
void PivotOrder<T>::take_basis(const Matching& matching) {
  FactorState<T>& state = *state_;
  AnalysisState& analysis = *state.analysis;
  const Patterns entries{whole_->known};
  state.basis = may_split_ ? basis_for(analysis, {matching, entries, {}, true}) : nullptr;
  if (!state.basis || !state.basis->plan)
    state.basis = matching ? basis_for(analysis, {matching, entries}) : analysis.own_basis();
  state.input = state.basis->form ? diagonal_blocks_of(*whole_, *state.basis->form) : whole_;
  recall();
  if (!lesson_.plan) pair();
}

/// Rows that are known to need a partner get it beforehand, which is more stable than meeting one
/// by chance.
template <class T>
void PivotOrder<T>::pair() {
  const FactorState<T>& state = *state_;
  if (!state.comm().any(!diagonal_.empty()) || state.input != whole_) return;
  delay(pair_weak_rows(*whole_, diagonal_, weak_diagonal, state.plan->whole().structure(),
                       state.comm(), state.analysis->threads()),
        0);
}

template <class T>
void PivotOrder<T>::recall() {
  FactorState<T>& state = *state_;
  const Basis& basis = *state.basis;
  const auto known = basis.lessons.find(kind());
  if (known != basis.lessons.end() &&
      are_alike(known->second.sketch, lesson_.sketch, state.comm())) {
    lesson_ = known->second;
  } else {
    lesson_ = {std::move(lesson_.sketch)};
  }
  state.plan = lesson_.plan ? lesson_.plan : basis.plan;
  state.statistics.delayed_columns = lesson_.delayed_columns;
  first_work_ = (lesson_.dissected ? basis.dissected : basis.plan)->totals.work;
  // The callers foresee the memory of the analysis's own order, if it has one yet.
  const bool foreseen = state.basis == state.analysis->basis && !state.analysis->order_later;
  if (foreseen || state.plan->totals.factor_nnz < cost::negligible_entries) return;
  const Offset scalars = state.layout().storage(state.comm().rank(), whole_->sides());
  require_memory(static_cast<double>(scalars * sizeof(T)) - static_cast<double>(shelved_bytes()),
                 state.analysis->machine.settings.workers, state.comm());
}

/// Returns whether the state has a plan and a scaling for matched rows now.
template <class T>
bool PivotOrder<T>::match(Need need) {
  Scaling scaling = whole_->scaling;
  Matched matched = match_rows(*whole_, scaling, state_->comm());
  if (need == Need::if_one_sided && !matched.one_sided) return false;
  may_match_ = false;
  whole_->scaling = std::move(scaling);
  whole_->scaling.borders = {};
  diagonal_ = {};
  take_basis(state_->comm().any(!std::ranges::is_sorted(matched.columns))
                 ? Matching(std::move(matched.columns))
                 : std::nullopt);
  return true;
}

template <class T>
bool PivotOrder<T>::may_dissect() const {
  return state_->basis && !lesson_.dissected &&
         starinv::may_dissect(*state_->analysis, *state_->basis);
}

template <class T>
double PivotOrder<T>::budget() const {
  double growth = may_match_ ? unmatched_growth : HUGE_VAL;
  if (may_dissect()) growth = is_tall(*state_->basis) ? tall_growth : other_growth;
  const double allowed = purpose_ == Purpose::strict_inverse
                             ? (1 + strict_growth) * first_work_ + 10 * cost::negligible
                             : (1 + growth) * first_work_;
  return allowed - state_->plan->totals.work;
}

template <class T>
void PivotOrder<T>::start_anew() {
  FactorState<T>& state = *state_;
  AnalysisState& analysis = *state.analysis;
  if (purpose_ == Purpose::strict_inverse)
    fail(ErrorKind::numerical, "strict pivoting would take over four times the work");
  if (may_match_ && match(may_dissect() ? Need::if_one_sided : Need::always)) {
    analysis.matched[std::get<Scalars>(kind())] = lesson_.sketch;
    return;
  }
  analysis.say(Severity::detail, "the delays have outgrown the order; taking a dissection");
  state.plan = dissected_plan(analysis, *state.basis);
  state.statistics.delayed_columns = 0;
  lesson_ = {sketch_of(*whole_), nullptr, true};
  first_work_ = state.plan->totals.work;
  pair();
}

template <class T>
void PivotOrder<T>::delay(std::span<const Delay> delays, double coarse_share) {
  FactorState<T>& state = *state_;
  AnalysisState& analysis = *state.analysis;
  const Comm& comm = state.comm();
  if (comm.max(count(delays)) == 0 && coarse_share == state.layout().options().coarse_share) return;
  const Plan& old = state.plan->whole();
  Structure structure =
      comm.root() ? delay_columns(old.structure(), delays, analysis.threads()) : Structure{};
  if (comm.any(comm.root() && totals_of(structure).work - old.totals.work > budget())) {
    start_anew();
    if (coarse_share > 0) delay({}, coarse_share);
    return;
  }
  state.statistics.delayed_columns += comm.max(count(delays));
  state.plan = analysis.planner.plan(std::move(structure), comm, old.matching(), coarse_share);
  analysis.say(Severity::detail,
               fmt::format("pivoting moves {} columns up the tree{}", delays.size(),
                           coarse_share > 0 ? ", and takes larger subtrees" : ""));
}

template <class T>
void PivotOrder<T>::join_separators() {
  constexpr Index widest = 5'000;  // One worker takes seconds for its exchanges.
  delay(state_->comm().root() ? joining_delays(state_->plan->whole().structure(), widest)
                              : std::vector<Delay>(),
        0);
}

template <class T>
bool PivotOrder<T>::can_leave_coarse() const {
  const FactorState<T>& state = *state_;
  constexpr double copies = 8;  // Of the factor before the delays.
  return state.layout().options().coarse_share > 0 && state.comm().size() == 1 &&
         (state.plan->totals.factor_nnz < cost::negligible_entries ||
          copies * static_cast<double>(state.storage.span().size_bytes()) < node_memory_left());
}

template <class T>
void PivotOrder<T>::settle(std::span<const Delay> delays, std::span<const Refit> refits,
                           bool regroups) {
  FactorState<T>& state = *state_;
  AnalysisState& analysis = *state.analysis;
  const Comm& comm = state.comm();
  const Index delayed = comm.max(count(delays));
  const std::shared_ptr<Plan> old = state.plan;
  if (delayed == 0 && !regroups) return;
  Structure structure = comm.root()
                            ? delay_columns(old->whole().structure(), delays, analysis.threads())
                            : Structure{};
  state.plan = regroups ? analysis.planner.plan(std::move(structure), comm, old->matching())
                        : analysis.planner.plan_like(*old, std::move(structure), comm);
  state.statistics.delayed_columns += delayed;
  move_factor(state, *old, refits);
}

/// Most delays of one shift are of no use to a distant one. So a lesson ends once it has grown
/// costly, or has met a definite matrix.
template <class T>
void PivotOrder<T>::finish() {
  FactorState<T>& state = *state_;
  if (state.input != whole_) couple_blocks(state, whole_);
  if (!state.basis || state.plan == state.basis->plan) return;
  const double work = state.plan->totals.work;
  if (!lesson_.plan) lesson_.first_work = work;
  lesson_.plan = state.plan;
  lesson_.delayed_columns = state.statistics.delayed_columns;
  if (work > most_lesson_growth * lesson_.first_work || state.determinant.definite()) {
    state.basis->lessons.erase(kind());
  } else {
    state.basis->lessons[kind()] = lesson_;
  }
}

STARINV_INSTANTIATE_CLASS(PivotOrder);

}  // namespace starinv
