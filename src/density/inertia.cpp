#include "density/inertia.hpp"

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "base/search.hpp"
#include "factor/condition.hpp"
#include "factor/factorize.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// A shift that moves so little changes no count that matters.
constexpr double nudge_in_kt = 1e-4;
/// Counts that give the electrons to this part of the tolerance need no correction of μ.
constexpr double negligible_excess = 0.05;
/// And from this part on, no further count is made.
constexpr double settled_excess = 1e-3;
/// In kT. Occupations change within this range, so a narrower gap saves no pole.
constexpr double fermi_width = 16;

/// The lowest level is located so closely, if its occupation is the largest.
constexpr double edge_in_kt = 2;
/// The middle of a symmetric spectrum is often a level.
constexpr double off_middle = 0.487;

/// Bounds of the spectrum are counted again once they have grown by this share of it. Looser ones
/// would cost more in poles.
constexpr double spectrum_growth = 0.05;
/// And the edges of a gap, once they have closed in by this share.
constexpr double gap_shrinkage = 0.02;
/// Once the levels may have moved by this share of the spectrum, no hint is of use.
constexpr double stale_drift = 0.5;
/// More counts are not worth keeping.
constexpr std::size_t most_kept_counts = 200;

constexpr double negligible_in_overlap = epsilon / 4;

constexpr int most_nudges = 6;
constexpr int most_widenings = 30;
constexpr int most_refinements = 200;

/// A shift with no level below it may lie on one.
double clear_of_level(double shift, double kt) { return shift - 10 * nudge_in_kt * kt; }

/// Null if the matrix is singular. Collective over the group.
template <class T>
SharedFactor<T> factor_to_count(const Pencil<T>& pencil, const MatrixView<T>& a,
                                RecycledArray<T> given_up, double negligible) {
  SharedFactor<T> factor;
  const bool singular = pencil.analysis->comm()
                            .failure_of(ErrorKind::numerical,
                                        [&] {
                                          factor = factorize(pencil.analysis, a, Purpose::inertia,
                                                             std::move(given_up), negligible);
                                        })
                            .has_value();
  return singular ? nullptr : factor;
}

template <class T>
Index negative_levels(const FactorState<T>& factor) {
  return factor.determinant.inertia.value_or(Inertia{}).negative;
}

/// By which a guess of the spectrum is widened.
double first_margin(Interval guess, double kt) {
  return std::max({0.03 * guess.width(), 1e-9 * std::abs(guess.low), 1e-9 * kt});
}

/// Grows by 2 at first, and then ever faster.
double widening(int times) {
  const int doublings = times + times * times / 12;
  return std::exp2(doublings);
}

std::optional<Plateau> plateau_at(const Counts& counts, double mu) {
  auto last = counts.lower_bound(mu);
  if (last == counts.begin() || last == counts.end()) return std::nullopt;
  auto first = last->first == mu ? last : std::prev(last);
  const double levels = first->second.levels;
  if (last->second.levels != levels) return std::nullopt;
  while (first != counts.begin() && std::prev(first)->second.levels == levels) --first;
  while (std::next(last) != counts.end() && std::next(last)->second.levels == levels) ++last;
  if (first == counts.begin() || std::next(last) == counts.end()) return std::nullopt;
  return Plateau{{first->first, last->first}, {std::prev(first)->first, std::next(last)->first}};
}

/// Twice the gap saves more than a pole, which costs about ten counts. One narrower than
/// `least_width` saves nothing.
std::vector<double> shifts_to_widen(const Plateau& plateau, double least_width) {
  const double width = plateau.edges.width();
  std::vector<double> shifts;
  for (const auto& [edge, beyond] : {std::pair{plateau.edges.low, plateau.beyond.low},
                                     {plateau.edges.high, plateau.beyond.high}}) {
    const double room = std::abs(beyond - edge);
    if (room <= std::max(0.3 * width, 1.5 * least_width)) continue;
    const double step = width < least_width
                            ? least_width
                            : std::clamp(std::sqrt(width * room), room / 4, 0.49 * room);
    shifts.push_back(edge + std::copysign(step, beyond - edge));
  }
  return shifts;
}

/// A lower bound of the mean |ε| of the lowest states that hold these electrons.
double least_mean_energy(const Counts& counts, double electrons) {
  double sum = 0;
  double filled = 0;
  for (auto low = counts.begin(), high = std::next(low); high != counts.end(); low = high++) {
    const double next = std::clamp(high->second.states, filled, electrons);
    sum += (next - filled) * std::max({low->first, -high->first, 0.0});
    filled = next;
  }
  return filled > 0 ? sum / electrons : 0;
}

}  // namespace

template <class T>
StateCounter<T>::StateCounter(const Context<T>& context, Hints hints)
    : context_(context), hints_(std::move(hints)) {
  const std::optional<Change> change = change_since(hints_, context);
  hints_.pencils = {};
  const double width = hints_.bounds.value_or(Interval{}).width();
  const double moved = change ? change->hamiltonian + change->overlap * width / 2 : 0;
  hints_.drift += moved;
  hints_.gap_drift += moved;
  if (!change || hints_.drift > stale_drift * width) {
    hints_ = {};
    return;
  }
  for (auto& [shift, count] : counts_) count.states *= context.capacity() / hints_.all.states;
  if (change->overlap > 0) {
    hints_.conditions.clear();
    hints_.floor = 0;
  }
  double drift = change->hamiltonian;
  const bool bounded = hints_.spectrum && !hints_.conditions.empty();
  if (drift > 0 && bounded && drift < hints_.spectrum_room) find_floor();
  if (change->overlap > 0 || counts_.size() > most_kept_counts ||
      (drift > 0 && hints_.floor == 0)) {
    hints_.forget_levels();
    return;
  }
  if (drift > 0) drift /= hints_.floor;
  // The counts may have been nudged by a part of the last temperature.
  if (context.options.temperature < hints_.temperature)
    drift -= clear_of_level(0, hints_.temperature);
  hints_.allow_for(drift);
}

template <class T>
Hints StateCounter<T>::hints(std::vector<Pencil<T>> pencils) && {
  for (Pencil<T>& pencil : pencils) pencil.analysis = nullptr;
  hints_.pencils = std::move(pencils);
  hints_.all = context_.all;
  hints_.temperature = context_.options.temperature;
  return std::move(hints_);
}

/// The condition tells about where the least eigenvalue is, and a count shows that it is not lower.
template <class T>
void StateCounter<T>::find_floor() {
  if (hints_.floor > 0) return;
  const PoleGroups& groups = context_.groups;
  const Index pencils = count(context_.pencils);
  double least = 1;
  int tries = 0;
  const Stopwatch watch;
  groups.own().together([&] {
    for (Index k = 0; k < pencils; ++k) {
      const Pencil<T>& pencil = context_.pencils[k];
      if (pencil.identity || !groups.takes(k, pencils)) continue;
      for (least = std::min({least, 0.5, 1.5 / hints_.conditions[k]}); least > epsilon;
           least /= 4) {
        std::vector<T> values = pencil.lower.overlap;
        for (Index j = 0; j < pencil.lower.pattern.columns(); ++j)
          values[pencil.lower.pattern.column_starts[j]] *= 1 - least;
        tries += groups.own().root() ? 1 : 0;
        const auto factor = factor_to_count(pencil, pencil.view(values), {}, negligible_in_overlap);
        if (factor && negative_levels(*factor) == 0) break;
      }
    }
  });
  hints_.floor = groups.world().min(least);
  factorizations_ += groups.team().sum(tries);
  seconds_ += watch.seconds();
}

template <class T>
SharedFactor<T> StateCounter<T>::factor_overlap(Index k, double& condition) const {
  const Pencil<T>& pencil = context_.pencils[k];
  const SharedFactor<T> factor =
      factor_to_count(pencil, pencil.view(pencil.lower.overlap), {}, negligible_in_overlap);
  const bool singular = !factor || pencil.analysis->comm().failure_of(ErrorKind::numerical, [&] {
    condition = estimate_condition(*factor);
  });
  const Index negative = singular ? 0 : negative_levels(*factor);
  if (!singular && negative == 0) return factor;
  fail(ErrorKind::input, "the overlap matrix{} is not positive definite: {}",
       context_.pencils.size() > 1 ? fmt::format(" of k-point {}", k + 1) : "",
       singular ? "it is singular to working precision"
                : fmt::format("{} of its {} eigenvalues {} negative", negative, pencil.n(),
                              negative == 1 ? "is" : "are"));
}

template <class T>
std::vector<double> StateCounter<T>::conditions_of_overlaps() {
  if (!hints_.conditions.empty()) return hints_.conditions;
  const Stopwatch watch;
  const PoleGroups& groups = context_.groups;
  std::vector<double> conditions(context_.pencils.size(), 1);
  std::vector<Level> levels;
  for (const Pencil<T>& pencil : context_.pencils) factorizations_ += pencil.identity ? 0 : 1;
  groups.own().together([&] {
    for (Index k = 0; k < count(context_.pencils); ++k) {
      if (!groups.takes(k, count(context_.pencils))) continue;
      const Pencil<T>& pencil = context_.pencils[k];
      const SharedFactor<T> factor = pencil.identity ? nullptr : factor_overlap(k, conditions[k]);
      if (hints_.bounds) continue;
      const std::vector<Level> found = sample_levels(pencil, factor.get());
      if (groups.own().root()) levels.insert(levels.end(), found.begin(), found.end());
    }
  });
  groups.world().agree();
  groups.team().reduce(Comm::Op::max, std::span(conditions));
  if (!hints_.bounds) guess_from(groups.world().template gather<Level>(levels));
  seconds_ += watch.seconds();
  return hints_.conditions = conditions;
}

template <class T>
void StateCounter<T>::guess_from(const std::vector<Level>& levels) {
  const DensityOptions& options = context_.options;
  const Comm& world = context_.groups.world();
  hints_.bounds = world.from_root([&] {
    if (levels.empty()) return Interval{};
    const auto [lowest, highest] = std::ranges::minmax(levels, {}, &Level::energy);
    const double margin = first_margin({lowest.energy, highest.energy}, options.temperature);
    return Interval{lowest.energy - margin, highest.energy + margin};
  });
  hints_.gap = world.from_root([&] {
    std::optional<double> states = options.electrons;
    if (states) *states /= options.spin_degeneracy;
    return likely_gap(levels, states, options.mu.value_or(0));
  });
}

/// Skipping such terms moves the levels less than a nudge does.
template <class T>
double StateCounter<T>::negligible(const Pencil<T>& pencil, double shift) const {
  constexpr double terms_that_add_up = 300;
  constexpr double most = 1e-10;
  double size = std::abs(shift);
  for (Index j = 0; j < pencil.lower.pattern.columns(); ++j) {
    const Offset diagonal = pencil.lower.pattern.column_starts[j];
    size = std::max(size, magnitude(pencil.lower.hamiltonian[diagonal]) /
                              magnitude(pencil.lower.overlap[diagonal]));
  }
  if (hints_.spectrum) size = std::max(size, hints_.spectrum->width() / 2);
  const double nudge = nudge_in_kt * context_.options.temperature;
  size = pencil.analysis->comm().max(std::max(size, nudge));
  return std::clamp(nudge / (terms_that_add_up * size * pencil.overlap_condition),
                    negligible_in_overlap, most);
}

/// A shift that hits an eigenvalue moves by a small part of kT.
template <class T>
Index StateCounter<T>::levels_below(const Pencil<T>& pencil, double shift) const {
  double nudge = std::max(nudge_in_kt * context_.options.temperature, 1e-12 * std::abs(shift));
  for (int nudges = 0; nudges <= most_nudges; ++nudges, nudge *= -5) {
    RecycledArray<T> values =
        pencil.lower.minus(nudges == 0 ? shift : shift + nudge, pencil.analysis->threads());
    const MatrixView<T> a = pencil.view(values.span());
    if (const auto factor =
            factor_to_count(pencil, a, std::move(values), negligible(pencil, shift)))
      return negative_levels(*factor);
  }
  fail(ErrorKind::numerical,
       "H - zS is singular to working precision for all z near {}: the temperature is too low for "
       "the size of H, or the overlap matrix is nearly singular",
       shift);
}

template <class T>
std::vector<Count> StateCounter<T>::factorize_at(const std::vector<double>& shifts) {
  const PoleGroups& groups = context_.groups;
  const Stopwatch watch;
  const Index jobs = count(context_.pencils) * count(shifts);
  std::vector<double> sums(2 * shifts.size());
  groups.own().together([&] {
    for (Index job = 0; job < jobs; ++job) {
      if (!groups.takes(job, jobs)) continue;
      const Pencil<T>& pencil = context_.pencils[job / count(shifts)];
      const Offset at = job % count(shifts);
      const Index levels = levels_below(pencil, shifts[at]);
      if (!groups.own().root()) continue;
      sums[2 * at] += context_.options.spin_degeneracy * pencil.weight * levels;
      sums[2 * at + 1] += levels;
    }
  });
  groups.world().reduce(Comm::Op::sum, std::span(sums));
  factorizations_ += jobs;
  seconds_ += watch.seconds();
  std::vector<Count> counts;
  for (std::size_t at = 0; at < sums.size(); at += 2) counts.push_back({sums[at], sums[at + 1]});
  return counts;
}

/// Between two shifts with equal counts no other needs one. So it bisects the list.
template <class T>
std::vector<Count> StateCounter<T>::counts_at(std::span<const double> shifts) {
  std::vector<double> open(shifts.begin(), shifts.end());
  sort_unique(open);
  const auto implied = [&](double shift) { return implied_count(counts_, shift, context_.all); };
  for (std::erase_if(open, implied); !open.empty(); std::erase_if(open, implied)) {
    const Offset at_once = std::min(count(open), context_.groups.groups());
    std::vector<double> next;
    for (Offset at = 1; at <= at_once; ++at) next.push_back(open[count(open) * at / (at_once + 1)]);
    add_counts(next);
  }
  std::vector<Count> counts;
  for (const double shift : shifts) counts.push_back(implied(shift).value_or(Count{}));
  return counts;
}

template <class T>
Interval StateCounter<T>::spectrum() {
  if (!hints_.spectrum) {
    hints_.spectrum = count_spectrum();
    hints_.spectrum_room = spectrum_growth * hints_.spectrum->width();
  }
  const Interval spectrum = *hints_.spectrum;
  std::erase_if(counts_, [&](const auto& at) { return !spectrum.inside(at.first); });
  counts_[spectrum.low] = {};
  counts_[spectrum.high] = context_.all;
  if (const std::optional<Plateau>& gap = hints_.gap) {
    const double margin = gap_shrinkage * gap->edges.width();
    std::vector<double> shifts;
    for (const auto& [edge, inwards] :
         {std::pair{gap->edges.low, margin}, {gap->edges.high, -margin}}) {
      if (!implied_count(counts_, edge + inwards, context_.all)) shifts.push_back(edge);
    }
    std::erase_if(shifts, [&](double shift) { return !spectrum.inside(shift); });
    add_counts(shifts);
  }
  return spectrum;
}

template <class T>
Interval StateCounter<T>::count_spectrum() {
  const Interval guess = hints_.bounds.value_or(Interval{});
  const double step = first_margin(guess, context_.options.temperature);
  std::array bounds{guess.low, guess.high};
  // The sides are counted together, which keeps two groups busy.
  std::vector<int> open{0, 1};
  for (int times = 0; !open.empty(); ++times) {
    std::vector<double> shifts;
    for (const int side : open) {
      if (times > 0) bounds[side] += (side == 0 ? -step : step) * widening(times);
      if (times > most_widenings || !is_finite(bounds[side]))
        fail(ErrorKind::numerical, "no bound of the spectrum was found up to {:g}", bounds[side]);
      shifts.push_back(bounds[side]);
    }
    context_.groups.world().broadcast_value(bounds);
    add_counts(shifts);
    std::erase_if(open, [&](int side) {
      return counts_.at(bounds[side]).levels == (side == 0 ? 0 : context_.all.levels);
    });
  }
  hints_.bounds = {bounds[0], bounds[1]};
  return {bounds[0], bounds[1]};
}

template <class T>
bool StateCounter<T>::add_counts(std::vector<double> shifts) {
  context_.groups.world().broadcast(shifts);
  if (shifts.empty()) return false;
  std::erase_if(shifts, [&](double shift) {
    const std::optional<Count> implied = implied_count(counts_, shift, context_.all);
    if (implied) counts_[shift] = *implied;
    return implied.has_value();
  });
  if (shifts.empty()) return true;
  const std::vector<Count> counts = factorize_at(shifts);
  for (Index i = 0; i < count(shifts); ++i) counts_[shifts[i]] = counts[i];
  return true;
}

template <class T>
Count StateCounter<T>::below(double shift) {
  context_.groups.world().broadcast_value(shift);
  return counts_at({&shift, 1})[0];
}

template <class T>
FoundMu StateCounter<T>::find_mu(Interval spectrum, double electrons) {
  const double kt = context_.options.temperature;
  const double reach = reach_for(spectrum, kt);
  const double steep = 10 * context_.options.tolerance * context_.capacity();
  const auto within = [&](const Staircase& staircase, double mu, double part) {
    const Interval excess = staircase.excess(mu);
    return std::max(-excess.low, excess.high) <=
           part * context_.options.tolerance *
               (electrons > 0 ? electrons : 1e-6 * context_.capacity());
  };
  // Rank 0 decides, in case processors round differently.
  const auto agreed = [&](auto value) {
    context_.groups.world().broadcast_value(value);
    return value;
  };
  if (const std::optional<double> guess = context_.options.mu) {
    const auto serves = [&] {
      return agreed(within({counts_, electrons, kt}, *guess, negligible_excess));
    };
    if (serves()) return {*guess};
    for (const double distance : {32 * kt, 4 * kt}) {
      std::vector<double> shifts{*guess - distance, *guess + distance};
      std::erase_if(shifts, [&](double shift) { return !spectrum.inside(shift); });
      add_counts(shifts);
      if (serves()) return {*guess};
    }
  }
  // If one edge of a gap has held, the other has probably missed it by little.
  for (int side = 0; hints_.gap && side < 2; ++side) {
    const Interval edges = hints_.gap->edges;
    const auto holds = [&](double shift) {
      const std::optional<Count> count = implied_count(counts_, shift, context_.all);
      return count && std::abs(count->states - electrons) <= count_rounding * electrons;
    };
    const auto [good, bad] =
        side == 0 ? std::pair{edges.low, edges.high} : std::pair{edges.high, edges.low};
    const double nearer = std::lerp(bad, good, 0.15);
    if (agreed(holds(good) && !holds(nearer))) add_counts({nearer});
  }
  const int at_once = (context_.groups.groups() - 1) / count(context_.pencils) + 1;
  double last_width = HUGE_VAL;
  for (int refinement = 0;; ++refinement) {
    const Staircase staircase(counts_, electrons, kt);
    const Interval bracket = staircase.bracket();
    const double mu = bracket.middle();
    const LikelyMu likely = staircase.likely();
    // Where aiming does not help, every other step bisects.
    const bool aim =
        bracket.width() < std::max(last_width / 2, fermi_width * kt) || refinement % 2 == 0;
    last_width = bracket.width();
    const std::vector<double> shifts = staircase.next_shifts(aim ? likely.mu : mu, at_once, aim);
    if (agreed(bracket.width() <= 1.9 * reach * kt || within(staircase, mu, settled_excess) ||
               shifts.empty() || refinement == most_refinements)) {
      const double rise = std::min(staircase.excess(mu + kt).low, -staircase.excess(mu - kt).high);
      return agreed(
          FoundMu{mu, within(staircase, mu, negligible_excess) ? 0 : reach, rise > steep});
    }
    if (agreed(likely.error <= reach && likely.slope > steep))
      return agreed(FoundMu{likely.mu, reach, true});
    add_counts(shifts);
  }
}

template <class T>
std::optional<Interval> StateCounter<T>::gap(double mu) {
  const double least_width = fermi_width * context_.options.temperature;
  context_.groups.world().broadcast_value(mu);
  const bool recent =
      hints_.gap && hints_.gap->edges.inside(mu) && hints_.gap_drift < hints_.gap->edges.width();
  // Where a recent search has met a level, there is probably one still.
  const auto look = [&] {
    std::optional<Plateau> plateau = plateau_at(counts_, mu);
    if (!plateau || !recent) return plateau;
    const Interval last = hints_.gap->beyond;
    Interval& beyond = plateau->beyond;
    if (last.low < plateau->edges.low) beyond.low = std::max(beyond.low, last.low);
    if (last.high > plateau->edges.high) beyond.high = std::min(beyond.high, last.high);
    return plateau;
  };
  std::optional<Plateau> plateau = look();
  for (int step = 0; plateau && step < most_refinements; ++step) {
    if (!add_counts(shifts_to_widen(*plateau, least_width))) break;
    plateau = look();
  }
  if (plateau && plateau->edges.width() < least_width) plateau.reset();
  // Edges that have only closed in by the drift are still counted where they were.
  const bool holds = recent && plateau && hints_.gap->edges.covers(plateau->edges) &&
                     plateau->edges.width() >= (1 - 2 * gap_shrinkage) * hints_.gap->edges.width();
  if (!holds) hints_.gap = plateau;
  if (!recent) hints_.gap_drift = 0;
  return plateau ? std::optional(plateau->edges) : std::nullopt;
}

template <class T>
void StateCounter<T>::find_edge_above(double mu, Interval& spectrum) {
  if (below(mu).levels > 0) return;
  for (int step = 0; step < most_refinements; ++step) {
    const auto first =
        std::ranges::find_if(counts_, [](const auto& at) { return at.second.levels > 0; });
    const Interval edge{std::prev(first)->first, first->first};
    spectrum.low = std::max(spectrum.low, clear_of_level(edge.low, context_.options.temperature));
    const double next = edge.low + off_middle * edge.width();
    if (context_.groups.world().any(edge.width() <= edge_in_kt * context_.options.temperature ||
                                    !edge.inside(next)))
      return;
    add_counts({next});
  }
}

/// Unless the counts so far rule out far states, it counts the electrons with |ε| above ever
/// smaller sizes.
template <class T>
Filling StateCounter<T>::filling(Interval& spectrum, double mu, std::optional<double> asked) {
  const Comm& world = context_.groups.world();
  const double electrons = asked ? *asked : below(mu).states;
  const double kt = context_.options.temperature;
  const double least = std::max(-mu, kt);
  const double top = std::min(mu, spectrum.high);
  const auto holds_all = [&](double states) {
    return std::abs(states - electrons) <= count_rounding * states;
  };
  Filling filling{electrons, std::max(least, least_mean_energy(counts_, electrons))};
  if (electrons == hints_.electrons) filling.energy = std::max(filling.energy, hints_.energy);
  if (world.any(has_far_states(spectrum, filling))) filling.energy = least;
  double counted = 0;   // The part of the electrons whose energies are in `filling`.
  double ceiling = mu;  // If it is below μ, so are all electrons.
  for (double size = std::max(-spectrum.low, top) / 2;
       !world.any(electrons == 0 || size <= std::max(least, filling.energy / 2) ||
                  !has_far_states(spectrum, filling));
       size /= counted > 0 ? 2 : 4) {
    const Count deep = -size > spectrum.low ? below(-size) : Count{};
    double beyond = deep.states;
    if (deep.levels == 0) spectrum.low = std::max(spectrum.low, clear_of_level(-size, kt));
    if (size < top) {
      const double states = below(size).states;
      if (holds_all(states)) ceiling = size;
      beyond += holds_all(states) ? 0 : std::max(0.0, electrons - states);
    }
    const double part = std::clamp(beyond / electrons, counted, 1.0);
    filling.energy += (part - counted) * (size - least);
    counted = part;
  }
  const double nearer = range_of_mu({ceiling, ceiling}, kt).high;
  if (world.any(ceiling < mu && 2 * nearer < mu)) {
    const Count filled = below(ceiling);
    if (below(range_of_mu({mu, mu}, kt).high).levels == filled.levels) filling.nearer_mu = nearer;
  }
  hints_.electrons = electrons;
  hints_.energy = filling.energy > least ? filling.energy : 0;
  hints_.spectrum = spectrum;
  filling.gap = gap(filling.nearer_mu.value_or(mu));
  return filling;
}

STARINV_INSTANTIATE_CLASS(StateCounter);

}  // namespace starinv
