#include "density/counter.hpp"

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "base/search.hpp"
#include "factor/condition.hpp"
#include "factor/factorize.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// Bounds of the spectrum are counted again once they have grown by this share of it. Looser ones
/// would cost more in poles.
constexpr double spectrum_growth = 0.05;
/// Once the levels may have moved by this share of the spectrum, no hint is of use.
constexpr double stale_drift = 0.5;
/// More counts are not worth keeping.
constexpr std::size_t most_kept_counts = 200;

constexpr double negligible_in_overlap = epsilon / 4;

constexpr int most_nudges = 6;
constexpr int most_widenings = 30;
/// After so many counts in a row that skipped little, the others do not try.
constexpr int most_undecayed = 2;

/// Null if the matrix is singular. Collective over the group.
template <class T>
SharedFactor<T> factor_to_count(const Pencil<T>& pencil, const MatrixView<T>& a,
                                RecycledArray<T> given_up, double negligible) {
  SharedFactor<T> factor;
  const auto run = [&] {
    factor = factorize(pencil.analysis, a, Purpose::inertia, std::move(given_up), negligible);
  };
  return pencil.analysis->comm().failure_of(ErrorKind::numerical, run) ? nullptr : factor;
}

template <class T>
Index negative_levels(const FactorState<T>& factor) {
  return factor.determinant.inertia.value_or(Inertia{}).negative;
}

/// Of the eigenvalues of an overlap with a unit diagonal.
double likely_floor(double condition) { return condition > 1 ? std::min(0.5, 1.5 / condition) : 1; }

/// By which a guess of the spectrum is widened.
double first_margin(Interval guess, double kt) {
  return std::max({0.03 * guess.width(), 1e-9 * std::abs(guess.low), 1e-9 * kt});
}

/// Grows by 2 at first, and then ever faster.
double widening(int times) {
  const int doublings = times + times * times / 12;
  return std::exp2(doublings);
}

}  // namespace

template <class T>
StateCounter<T>::StateCounter(const Context<T>& of, Hints kept)
    : context(of), hints(std::move(kept)) {
  const std::optional<Change> change = change_since(hints, context);
  hints.pencils = {};
  const double width = hints.bounds.value_or(Interval{}).width();
  const double moved = change ? change->hamiltonian + change->overlap * width / 2 : 0;
  hints.drift += moved;
  hints.gap_drift += moved;
  if (!change || hints.drift > stale_drift * width) {
    hints = {};
    return;
  }
  for (auto& [shift, count] : hints.counts) count.states *= context.capacity() / hints.all.states;
  if (change->overlap > 0) {
    hints.conditions.clear();
    hints.floor = 0;
  }
  double drift = change->hamiltonian;
  if (drift > 0 && hints.spectrum && !hints.conditions.empty()) {
    const double condition = context.groups.world().max(std::ranges::max(hints.conditions));
    if (drift < likely_floor(condition) * hints.spectrum_room) find_floor();
  }
  if (change->overlap > 0 || hints.counts.size() > most_kept_counts ||
      (drift > 0 && hints.floor == 0)) {
    hints.forget_levels();
    return;
  }
  if (drift > 0) drift /= hints.floor;
  // The counts may have been nudged by a part of the last temperature.
  if (context.options.temperature < hints.temperature)
    drift -= clear_of_level(0, hints.temperature);
  hints.allow_for(drift);
}

template <class T>
Hints StateCounter<T>::leave(std::vector<Pencil<T>> pencils) && {
  for (Pencil<T>& pencil : pencils) pencil.analysis = nullptr;
  hints.pencils = std::move(pencils);
  hints.all = context.all;
  hints.temperature = context.options.temperature;
  return std::move(hints);
}

/// The condition tells about where the least eigenvalue is, and a count shows that it is not lower.
template <class T>
void StateCounter<T>::find_floor() {
  if (hints.floor > 0) return;
  const PoleGroups& groups = context.groups;
  const Index pencils = count(context.pencils);
  double least = 1;
  int tries = 0;
  const Stopwatch watch;
  groups.own().together([&] {
    for (Index k = 0; k < pencils; ++k) {
      const Pencil<T>& pencil = context.pencils[k];
      if (pencil.identity || !groups.takes(k, pencils)) continue;
      for (least = std::min({least, 0.5, likely_floor(hints.conditions[k])}); least > epsilon;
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
  hints.floor = groups.world().min(least);
  factorizations_ += groups.team().sum(tries);
  seconds_ += watch.seconds();
}

template <class T>
SharedFactor<T> StateCounter<T>::factor_overlap(Index k, double& condition) const {
  const Pencil<T>& pencil = context.pencils[k];
  SharedFactor<T> factor =
      factor_to_count(pencil, pencil.view(pencil.lower.overlap), {}, negligible_in_overlap);
  const bool singular = !factor || pencil.analysis->comm().failure_of(ErrorKind::numerical, [&] {
    condition = estimate_condition(*factor);
  });
  const Index negative = singular ? 0 : negative_levels(*factor);
  if (!singular && negative == 0) return factor;
  fail(ErrorKind::input, "the overlap matrix{} is not positive definite: {}",
       context.pencils.size() > 1 ? fmt::format(" of k-point {}", k + 1) : "",
       singular ? "it is singular to working precision"
                : fmt::format("{} of its {} eigenvalues {} negative", negative, pencil.n(),
                              negative == 1 ? "is" : "are"));
}

template <class T>
std::vector<double> StateCounter<T>::conditions_of_overlaps() {
  if (!hints.conditions.empty()) return hints.conditions;
  const Stopwatch watch;
  const PoleGroups& groups = context.groups;
  std::vector<double> conditions(context.pencils.size(), 1);
  std::vector<Level> levels;
  for (const Pencil<T>& pencil : context.pencils) factorizations_ += pencil.identity ? 0 : 1;
  groups.own().together([&] {
    for (Index k = 0; k < count(context.pencils); ++k) {
      if (!groups.takes(k, count(context.pencils))) continue;
      const Pencil<T>& pencil = context.pencils[k];
      const SharedFactor<T> factor = pencil.identity ? nullptr : factor_overlap(k, conditions[k]);
      if (hints.bounds) continue;
      const std::vector<Level> found = sample_levels(pencil, factor.get());
      if (groups.own().root()) levels.insert(levels.end(), found.begin(), found.end());
    }
  });
  groups.world().agree();
  groups.team().reduce(Comm::Op::max, std::span(conditions));
  if (!hints.bounds) guess_from(groups.world().template gather<Level>(levels));
  seconds_ += watch.seconds();
  return hints.conditions = conditions;
}

template <class T>
void StateCounter<T>::guess_from(const std::vector<Level>& levels) {
  const DensityOptions& options = context.options;
  const Comm& world = context.groups.world();
  hints.bounds = world.from_root([&] {
    if (levels.empty()) return Interval{};
    const auto [lowest, highest] = std::ranges::minmax(levels, {}, &Level::energy);
    const double margin = first_margin({lowest.energy, highest.energy}, options.temperature);
    return Interval{lowest.energy - margin, highest.energy + margin};
  });
  hints.gap = world.from_root([&] {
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
  if (hints.spectrum) size = std::max(size, hints.spectrum->width() / 2);
  const double nudge = nudge_in_kt * context.options.temperature;
  size = pencil.analysis->comm().max(std::max(size, nudge));
  return std::clamp(nudge / (terms_that_add_up * size * pencil.overlap_condition),
                    negligible_in_overlap, most);
}

/// A shift that hits an eigenvalue moves by a small part of kT.
template <class T>
Index StateCounter<T>::levels_below(const Pencil<T>& pencil, double shift) {
  double nudge = std::max(nudge_in_kt * context.options.temperature, 1e-12 * std::abs(shift));
  for (int nudges = 0; nudges <= most_nudges; ++nudges, nudge *= -5) {
    RecycledArray<T> values =
        pencil.lower.minus(nudges == 0 ? shift : shift + nudge, pencil.analysis->threads());
    const MatrixView<T> a = pencil.view(values.span());
    const auto factor = factor_to_count(
        pencil, a, std::move(values), undecayed_ < most_undecayed ? negligible(pencil, shift) : 0);
    if (!factor) continue;
    const bool decays = factor->skipped_flops() > cost::skipping * factor->statistics.flops;
    undecayed_ = decays ? 0 : undecayed_ + 1;
    return negative_levels(*factor);
  }
  fail(ErrorKind::numerical,
       "H - zS is singular to working precision for all z near {}: the temperature is too low for "
       "the size of H, or the overlap matrix is nearly singular",
       shift);
}

template <class T>
std::vector<Count> StateCounter<T>::factorize_at(const std::vector<double>& shifts) {
  const PoleGroups& groups = context.groups;
  const Stopwatch watch;
  const Index jobs = count(context.pencils) * count(shifts);
  std::vector<double> sums(2 * shifts.size());
  groups.own().together([&] {
    for (Index job = 0; job < jobs; ++job) {
      if (!groups.takes(job, jobs)) continue;
      const Pencil<T>& pencil = context.pencils[job / count(shifts)];
      const Offset at = job % count(shifts);
      const Index levels = levels_below(pencil, shifts[at]);
      if (!groups.own().root()) continue;
      sums[2 * at] += context.options.spin_degeneracy * pencil.weight * levels;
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
  const auto implied = [&](double shift) {
    return implied_count(hints.counts, shift, context.all);
  };
  for (std::erase_if(open, implied); !open.empty(); std::erase_if(open, implied)) {
    const Offset at_once = std::min(count(open), context.groups.groups());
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
  if (!hints.spectrum) {
    hints.spectrum = count_spectrum();
    hints.spectrum_room = spectrum_growth * hints.spectrum->width();
  }
  const Interval spectrum = *hints.spectrum;
  std::erase_if(hints.counts, [&](const auto& at) { return !spectrum.inside(at.first); });
  hints.counts[spectrum.low] = {};
  hints.counts[spectrum.high] = context.all;
  if (const std::optional<Plateau>& gap = hints.gap) {
    const double margin = gap_shrinkage * gap->edges.width();
    std::vector<double> shifts;
    for (const auto& [edge, inwards] :
         {std::pair{gap->edges.low, margin}, {gap->edges.high, -margin}}) {
      if (!implied_count(hints.counts, edge + inwards, context.all)) shifts.push_back(edge);
    }
    std::erase_if(shifts, [&](double shift) { return !spectrum.inside(shift); });
    add_counts(shifts);
  }
  return spectrum;
}

template <class T>
Interval StateCounter<T>::count_spectrum() {
  const Interval guess = hints.bounds.value_or(Interval{});
  const double step = first_margin(guess, context.options.temperature);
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
    context.groups.world().broadcast_value(bounds);
    add_counts(shifts);
    std::erase_if(open, [&](int side) {
      return hints.counts.at(bounds[side]).levels == (side == 0 ? 0 : context.all.levels);
    });
  }
  hints.bounds = {bounds[0], bounds[1]};
  return {bounds[0], bounds[1]};
}

template <class T>
bool StateCounter<T>::add_counts(std::vector<double> shifts) {
  context.groups.world().broadcast(shifts);
  if (shifts.empty()) return false;
  std::erase_if(shifts, [&](double shift) {
    const std::optional<Count> implied = implied_count(hints.counts, shift, context.all);
    if (implied) hints.counts[shift] = *implied;
    return implied.has_value();
  });
  if (shifts.empty()) return true;
  const std::vector<Count> counts = factorize_at(shifts);
  for (Index i = 0; i < count(shifts); ++i) hints.counts[shifts[i]] = counts[i];
  return true;
}

template <class T>
Count StateCounter<T>::below(double shift) {
  context.groups.world().broadcast_value(shift);
  return counts_at({&shift, 1})[0];
}

STARINV_INSTANTIATE_CLASS(StateCounter);

}  // namespace starinv
