#include "density/inertia.hpp"

namespace starinv {
namespace {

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

constexpr int most_refinements = 200;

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

/// Most of the gap that holds μ, if there is one of many kT.
template <class T>
std::optional<Interval> find_gap(StateCounter<T>& counter, double mu) {
  const Context<T>& context = counter.context;
  Hints& hints = counter.hints;
  const double least_width = fermi_width * context.options.temperature;
  context.groups.world().broadcast_value(mu);
  const bool recent =
      hints.gap && hints.gap->edges.inside(mu) && hints.gap_drift < hints.gap->edges.width();
  // Where a recent search has met a level, there is probably one still.
  const auto look = [&] {
    std::optional<Plateau> plateau = plateau_at(hints.counts, mu);
    if (!plateau || !recent) return plateau;
    const Interval last = hints.gap->beyond;
    Interval& beyond = plateau->beyond;
    if (last.low < plateau->edges.low) beyond.low = std::max(beyond.low, last.low);
    if (last.high > plateau->edges.high) beyond.high = std::min(beyond.high, last.high);
    return plateau;
  };
  std::optional<Plateau> plateau = look();
  for (int step = 0; plateau && step < most_refinements; ++step) {
    if (!counter.add_counts(shifts_to_widen(*plateau, least_width))) break;
    plateau = look();
  }
  if (plateau && plateau->edges.width() < least_width) plateau.reset();
  // Edges that have only closed in by the drift are still counted where they were.
  const bool holds = recent && plateau && hints.gap->edges.covers(plateau->edges) &&
                     plateau->edges.width() >= (1 - 2 * gap_shrinkage) * hints.gap->edges.width();
  if (!holds) hints.gap = plateau;
  if (!recent) hints.gap_drift = 0;
  return plateau ? std::optional(plateau->edges) : std::nullopt;
}

}  // namespace

template <class T>
FoundMu find_mu(StateCounter<T>& counter, Interval spectrum, double electrons) {
  const Context<T>& context = counter.context;
  Hints& hints = counter.hints;
  const double kt = context.options.temperature;
  const double reach = reach_for(spectrum, kt);
  const double steep = 10 * context.options.tolerance * context.capacity();
  const auto within = [&](const Staircase& staircase, double mu, double part) {
    const Interval excess = staircase.excess(mu);
    return std::max(-excess.low, excess.high) <=
           part * context.options.tolerance *
               (electrons > 0 ? electrons : 1e-6 * context.capacity());
  };
  // Rank 0 decides, in case processors round differently.
  const auto agreed = [&](auto value) {
    context.groups.world().broadcast_value(value);
    return value;
  };
  if (const std::optional<double> guess = context.options.mu) {
    const auto serves = [&] {
      return agreed(within({hints.counts, electrons, kt}, *guess, negligible_excess));
    };
    if (serves()) return {*guess};
    for (const double distance : {32 * kt, 4 * kt}) {
      std::vector<double> shifts{*guess - distance, *guess + distance};
      std::erase_if(shifts, [&](double shift) { return !spectrum.inside(shift); });
      counter.add_counts(shifts);
      if (serves()) return {*guess};
    }
  }
  // If one edge of a gap has held, the other has probably missed it by little.
  for (int side = 0; hints.gap && side < 2; ++side) {
    const Interval edges = hints.gap->edges;
    const auto holds = [&](double shift) {
      const std::optional<Count> count = implied_count(hints.counts, shift, context.all);
      return count && std::abs(count->states - electrons) <= count_rounding * electrons;
    };
    const auto [good, bad] =
        side == 0 ? std::pair{edges.low, edges.high} : std::pair{edges.high, edges.low};
    const double nearer = std::lerp(bad, good, 0.15);
    if (agreed(holds(good) && !holds(nearer))) counter.add_counts({nearer});
  }
  const int at_once = (context.groups.groups() - 1) / count(context.pencils) + 1;
  double last_width = HUGE_VAL;
  for (int refinement = 0;; ++refinement) {
    const Staircase staircase(hints.counts, electrons, kt);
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
    counter.add_counts(shifts);
  }
}

template <class T>
void find_edge_above(StateCounter<T>& counter, double mu, Interval& spectrum) {
  const Context<T>& context = counter.context;
  Hints& hints = counter.hints;
  if (counter.below(mu).levels > 0) return;
  for (int step = 0; step < most_refinements; ++step) {
    const auto first =
        std::ranges::find_if(hints.counts, [](const auto& at) { return at.second.levels > 0; });
    const Interval edge{std::prev(first)->first, first->first};
    spectrum.low = std::max(spectrum.low, clear_of_level(edge.low, context.options.temperature));
    const double next = edge.low + off_middle * edge.width();
    if (context.groups.world().any(edge.width() <= edge_in_kt * context.options.temperature ||
                                   !edge.inside(next)))
      return;
    counter.add_counts({next});
  }
}

/// Unless the counts so far rule out far states, it counts the electrons with |ε| above ever
/// smaller sizes.
template <class T>
Filling find_filling(StateCounter<T>& counter, Interval& spectrum, double mu,
                     std::optional<double> asked) {
  const Context<T>& context = counter.context;
  Hints& hints = counter.hints;
  const Comm& world = context.groups.world();
  const double electrons = asked ? *asked : counter.below(mu).states;
  const double kt = context.options.temperature;
  const double least = std::max(-mu, kt);
  const double top = std::min(mu, spectrum.high);
  const auto holds_all = [&](double states) {
    return std::abs(states - electrons) <= count_rounding * states;
  };
  Filling filling{electrons, std::max(least, least_mean_energy(hints.counts, electrons))};
  if (electrons == hints.electrons) filling.energy = std::max(filling.energy, hints.energy);
  if (world.any(has_far_states(spectrum, filling))) filling.energy = least;
  double counted = 0;   // The part of the electrons whose energies are in `filling`.
  double ceiling = mu;  // If it is below μ, so are all electrons.
  for (double size = std::max(-spectrum.low, top) / 2;
       !world.any(electrons == 0 || size <= std::max(least, filling.energy / 2) ||
                  !has_far_states(spectrum, filling));
       size /= counted > 0 ? 2 : 4) {
    const Count deep = -size > spectrum.low ? counter.below(-size) : Count{};
    double beyond = deep.states;
    if (deep.levels == 0) spectrum.low = std::max(spectrum.low, clear_of_level(-size, kt));
    if (size < top) {
      const double states = counter.below(size).states;
      if (holds_all(states)) ceiling = size;
      beyond += holds_all(states) ? 0 : std::max(0.0, electrons - states);
    }
    const double part = std::clamp(beyond / electrons, counted, 1.0);
    filling.energy += (part - counted) * (size - least);
    counted = part;
  }
  const double nearer = range_of_mu({ceiling, ceiling}, kt).high;
  if (world.any(ceiling < mu && 2 * nearer < mu)) {
    const Count filled = counter.below(ceiling);
    if (counter.below(range_of_mu({mu, mu}, kt).high).levels == filled.levels)
      filling.nearer_mu = nearer;
  }
  hints.electrons = electrons;
  hints.energy = filling.energy > least ? filling.energy : 0;
  hints.spectrum = spectrum;
  filling.gap = find_gap(counter, filling.nearer_mu.value_or(mu));
  return filling;
}

STARINV_INSTANTIATE(find_mu);
STARINV_INSTANTIATE(find_edge_above);
STARINV_INSTANTIATE(find_filling);

}  // namespace starinv
