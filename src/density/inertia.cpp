#include "density/inertia.hpp"

#include "base/fail.hpp"
#include "density/spectrum_guess.hpp"
#include "factor/condition.hpp"
#include "factor/factorize.hpp"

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

constexpr int most_nudges = 6;
constexpr int most_widenings = 30;
constexpr int most_refinements = 200;

/// A shift with no level below it may lie on one.
double clear_of_level(double shift, double kt) { return shift - 10 * nudge_in_kt * kt; }

/// Empty if the matrix is singular. It sets the `condition`, if there is one. Collective over the
/// group.
template <class T>
std::optional<Inertia> inertia_of(const Pencil<T>& pencil, const MatrixView<T>& a,
                                  RecycledArray<T> given_up, double* condition = nullptr) {
  try {
    return pencil.analysis->comm().together([&] {
      const SharedFactor<T> factor =
          factorize(pencil.analysis, a, Purpose::inertia, std::move(given_up));
      if (condition != nullptr) *condition = estimate_condition(*factor);
      return factor->determinant.inertia;
    });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::numerical) throw;
    return std::nullopt;
  }
}

/// Grows by 1.4 at first, and then ever faster.
double widening(int times) {
  const int doublings = times * times / 12;
  return 1.07 * std::exp2(times / 2.0 + doublings);
}

/// The counts around μ that have the same levels below them, and the next on either side.
struct Plateau {
  Interval edges;
  Interval beyond;
};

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
std::vector<double> StateCounter<T>::conditions_of_overlaps() {
  std::vector<double> conditions(context_.pencils.size(), 1);
  for (Index k = 0; k < count(context_.pencils); ++k) {
    const Pencil<T>& pencil = context_.pencils[k];
    if (pencil.identity) continue;
    ++factorizations_;
    if (!context_.groups.takes(k, count(context_.pencils))) continue;
    const std::optional<Inertia> inertia =
        inertia_of(pencil, pencil.view(pencil.lower.overlap), {}, &conditions[k]);
    if (inertia && inertia->negative == 0) continue;
    fail(ErrorKind::input, "the overlap matrix{} is not positive definite: {}",
         context_.pencils.size() > 1 ? fmt::format(" of k-point {}", k + 1) : "",
         inertia ? fmt::format("{} of its {} eigenvalues {} negative", inertia->negative,
                               pencil.n(), inertia->negative == 1 ? "is" : "are")
                 : "it is singular to working precision");
  }
  context_.groups.world().agree();
  context_.groups.team().reduce(Comm::Op::max, std::span(conditions));
  return conditions;
}

/// A shift that hits an eigenvalue moves by a small part of kT.
template <class T>
Index StateCounter<T>::levels_below(const Pencil<T>& pencil, double shift) const {
  double nudge = std::max(nudge_in_kt * context_.options.temperature, 1e-12 * std::abs(shift));
  for (int nudges = 0; nudges <= most_nudges; ++nudges, nudge *= -5) {
    RecycledArray<T> values =
        pencil.lower.minus(nudges == 0 ? shift : shift + nudge, pencil.analysis->threads());
    const MatrixView<T> a = pencil.view(values.span());
    if (const auto inertia = inertia_of(pencil, a, std::move(values))) return inertia->negative;
  }
  fail(ErrorKind::numerical,
       "H - zS is singular to working precision for all z near {}: the temperature is too low for "
       "the size of H, or the overlap matrix is nearly singular",
       shift);
}

template <class T>
std::vector<Count> StateCounter<T>::counts_at(const std::vector<double>& shifts) {
  const PoleGroups& groups = context_.groups;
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
  std::vector<Count> counts;
  for (std::size_t at = 0; at < sums.size(); at += 2) counts.push_back({sums[at], sums[at + 1]});
  return counts;
}

template <class T>
Interval StateCounter<T>::spectrum() {
  const Comm& world = context_.groups.world();
  const SpectrumGuess guess =
      context_.groups.own().together([&] { return guess_spectrum<T>(context_.pencils); });
  const Interval inner{world.min(guess.diagonal.low), world.max(guess.diagonal.high)};
  const double step = std::max({world.max(guess.radius), inner.width() / 64,
                                1e-9 * std::abs(inner.low), 1e-9 * context_.options.temperature});
  std::array<double, 2> bounds{};
  // The sides are counted together, which keeps two groups busy.
  for (std::vector<int> open{0, 1}; !open.empty();) {
    std::vector<double> shifts;
    for (const int side : open) {
      const double margin = step * widening(hints_.widenings[side]);
      bounds[side] = side == 0 ? inner.low - margin : inner.high + margin;
      if (hints_.widenings[side] > most_widenings || !is_finite(bounds[side]))
        fail(ErrorKind::numerical, "no bound of the spectrum was found up to {:g}", bounds[side]);
      shifts.push_back(bounds[side]);
    }
    world.broadcast_value(bounds);
    add_counts(shifts);
    std::erase_if(open, [&](int side) {
      return counts_.at(bounds[side]).levels == (side == 0 ? 0 : context_.all.levels);
    });
    for (const int side : open) ++hints_.widenings[side];
  }
  counts_[bounds[1]] = context_.all;
  const Interval spectrum{bounds[0], bounds[1]};
  std::erase_if(hints_.shifts, [&](double shift) { return !spectrum.inside(shift); });
  add_counts(std::exchange(hints_.shifts, {}));
  return spectrum;
}

template <class T>
bool StateCounter<T>::add_counts(std::vector<double> shifts) {
  context_.groups.world().broadcast(shifts);
  if (shifts.empty()) return false;
  const std::vector<Count> counts = counts_at(shifts);
  for (Index i = 0; i < count(shifts); ++i) counts_[shifts[i]] = counts[i];
  return true;
}

template <class T>
Count StateCounter<T>::below(double shift) {
  context_.groups.world().broadcast_value(shift);
  const auto above = counts_.lower_bound(shift);
  if (above == counts_.end()) return context_.all;
  if (above == counts_.begin() || above->first == shift ||
      above->second.levels == std::prev(above)->second.levels)
    return above->second;
  add_counts({shift});
  return counts_.at(shift);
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
  std::optional<Plateau> plateau = plateau_at(counts_, mu);
  for (int step = 0; plateau && step < most_refinements; ++step) {
    if (!add_counts(shifts_to_widen(*plateau, least_width))) break;
    plateau = plateau_at(counts_, mu);
  }
  if (!plateau || plateau->edges.width() < least_width) return std::nullopt;
  const auto [edges, beyond] = *plateau;
  hints_.shifts = {beyond.low, edges.low, edges.high, beyond.high};
  return edges;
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
  filling.gap = gap(filling.nearer_mu.value_or(mu));
  return filling;
}

STARINV_INSTANTIATE_CLASS(StateCounter);

}  // namespace starinv
