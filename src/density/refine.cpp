#include "density/refine.hpp"

#include "base/fail.hpp"
#include "density/round.hpp"
#include "runtime/statistics/tally.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// The first round is nearly always the last. The others are for a μ that the counts have missed.
constexpr int most_rounds = 8;
constexpr double longest_step = 4;             // In kT.
constexpr double flops_worth_a_search = 2e10;  // Of one pole.

/// Empty states err as much as filled ones, so few electrons need better poles. So does a kT above
/// all energies, since it is the unit of their errors. Where N is steep, correcting μ absorbs the
/// errors of the count, which spares a wide spectrum some poles.
double pole_tolerance(const DensityOptions& options, Interval spectrum, double filling,
                      bool steep) {
  const double kt = options.temperature;
  const double relief = steep && spectrum.width() > wide_spectrum * kt ? 10 : 1;
  const double energy = std::min(1.0, std::max(-spectrum.low, spectrum.high) / kt);
  return std::clamp(options.tolerance * filling * relief * energy, least_tolerance(options),
                    options.tolerance);
}

/// An error δ in an occupation enters Tr[D H] as μ δ + kT x δ. With far states, each of the two
/// terms gets a share of the tolerance times the electrons' mean energy.
Demand demand_for(const DensityOptions& options, Interval spectrum, const FoundMu& at,
                  const Filling& filling, double capacity) {
  const double kt = options.temperature;
  const bool far = has_far_states(spectrum, filling);
  const Interval range{(spectrum.low - at.mu) / kt, (spectrum.high - at.mu) / kt};
  const double even =
      pole_tolerance(options, spectrum, filling.electrons / capacity, at.steep && !far);
  if (!far) return {range, even, at.reach};
  const double least = least_tolerance(options);
  const double tolerance =
      std::max(least, even * std::min(0.8, 0.25 * filling.energy / std::abs(at.mu)));
  // The deepest state's own energy is known no better than the least tolerance.
  const double unit = std::max(0.5 * even * filling.energy / kt, -range.low * least) / tolerance;
  if (unit >= std::max(-range.low, range.high)) return {range, tolerance, at.reach};
  return {range, tolerance, at.reach, unit};
}

/// An error δ of the occupations is one of δ inv(S) in D, which no trace shows.
template <class T>
double tolerance_ceiling(const Context<T>& context, double condition) {
  constexpr double finest_fit = 1e-14;
  const double allowed = std::max(context.check_limit() / 2, context.options.tolerance);
  if (allowed / condition >= finest_fit || condition == 1) return allowed / condition;
  if (context.check_limit() >= finest_fit * condition) return finest_fit;
  fail(ErrorKind::numerical,
       "the overlap matrix is nearly singular, with a condition number of about {:.0e}, which "
       "carries the poles' error of {:g} beyond the --check-limit of {:g}; remove the basis "
       "functions that others nearly repeat",
       condition, finest_fit, context.check_limit());
}

struct Correction {
  double shift = 0;
  bool reached = false;  ///< Else the shift is only an estimate, for another round.
};

/// `slack` is the error that the count may have.
template <class T>
Correction correction(const Round<T>& round, double reach, double electrons, double slack) {
  const auto excess = [&](double shift) { return round.electrons(shift) - electrons; };
  // Where N is flat, a root would be one of the expansion's ripples.
  const bool rises = excess(reach) - excess(-reach) > slack;
  if (!rises && std::abs(excess(0)) <= slack) return {0, true};
  const double shift = bisect({-reach, reach}, [&](double d) { return excess(d) > 0; });
  if (std::abs(excess(shift)) <= slack) return {shift, true};
  return {bisect({-longest_step, longest_step},
                 [&](double d) { return round.electrons_beyond(d) > electrons; }),
          false};
}

/// The lists stay those of the first group, whose rank 0 is the team's.
void sum_over_groups(RunStatistics& statistics, const PoleGroups& groups) {
  RunStatistics own = std::exchange(statistics, {});
  std::vector<WorkerTimes> workers = std::exchange(own.workers, {});
  std::vector<TaskEvent> events = std::exchange(own.events, {});
  if (groups.own().root()) statistics = std::move(own);
  statistics.flops = groups.team().sum(statistics.flops);
  combine(statistics, groups.team());
  if (!groups.team().root()) return;
  statistics.workers = std::move(workers);
  statistics.events = std::move(events);
}

DensityStatistics over_groups(DensityStatistics statistics, const PoleGroups& groups) {
  sum_over_groups(statistics.factor, groups);
  sum_over_groups(statistics.invert, groups);
  statistics.skipped_flops = groups.team().sum(groups.own().root() ? statistics.skipped_flops : 0);
  Check& check = statistics.check;
  for (double* figure :
       {&check.trace_error, &check.row_error, &check.seconds, &check.measured_error})
    *figure = groups.team().max(*figure);
  return statistics;
}

}  // namespace

template <class T>
std::vector<Density<T>> refine(const Context<T>& context, Interval spectrum, FoundMu start,
                               const Filling& filling, std::unique_ptr<Expansion>& expansion,
                               std::span<const double> shifts) {
  const Comm& world = context.groups.world();
  const DensityOptions& options = context.options;
  const double kt = options.temperature;
  const double electrons = filling.electrons;
  DensityStatistics statistics{.lowest = spectrum.low, .highest = spectrum.high};
  double pole_flops = 0;
  for (const Pencil<T>& pencil : context.pencils)
    pole_flops +=
        6 * pencil.analysis->statistics.invert_flops * sides_of(pencil.shifted_symmetry());
  double condition = 1;
  for (const Pencil<T>& pencil : context.pencils)
    condition = std::max(condition, pencil.overlap_condition);
  condition = world.max(condition);
  const double ceiling = tolerance_ceiling(context, condition);
  for (FoundMu at = start; statistics.rounds < most_rounds;) {
    Demand demand = demand_for(options, spectrum, at, filling, context.capacity());
    demand.tolerated = std::min(demand.tolerance, context.check_limit() / condition);
    demand.tolerance = std::min(demand.tolerance, ceiling);
    demand.thorough = pole_flops > flops_worth_a_search;
    // A further round may be due to false counts.
    if (filling.gap && statistics.rounds == 0)
      demand.gap = {(filling.gap->low - at.mu) / kt, (filling.gap->high - at.mu) / kt};
    demand.shifts.assign(shifts.begin(), shifts.end());
    // One that fails half way must not be kept.
    std::unique_ptr<Expansion> taken = std::move(expansion);
    if (world.any(!taken) || !taken->adapt(demand, world))
      taken = std::make_unique<Expansion>(demand, world);
    expansion = std::move(taken);
    Round<T> round(context, *expansion, at.mu, statistics);
    const double noise =
        context.capacity() * expansion->unit() *
        (least_tolerance(options) + epsilon * condition + world.max(statistics.check.row_error));
    Correction next{0, true};
    // No μ gives exactly no electrons, and the start is far enough below the spectrum.
    if (options.electrons > 0 && world.root()) {
      next = correction(round, at.reach, electrons, std::max(options.tolerance * electrons, noise));
    }
    world.broadcast_value(next);
    if (next.reached) {
      if (shifts.empty()) shifts = {&next.shift, 1};
      std::vector<double> slopes;
      for (const double shift : shifts)
        slopes.push_back(world.from_root([&] {
          constexpr double step = 0.01;
          return (round.electrons_beyond(shift + step) - round.electrons_beyond(shift - step)) /
                 (2 * step * kt);
        }));
      return context.groups.team().together([&] {
        std::vector<Density<T>> results = std::move(round).results(shifts);
        statistics = over_groups(std::move(statistics), context.groups);
        for (std::size_t r = 0; r < results.size(); ++r) {
          results[r].electrons_slope = std::max(slopes[r], 0.0);
          results[r].statistics = statistics;
        }
        return results;
      });
    }
    at = {at.mu + kt * next.shift, reach_for(spectrum, kt)};
  }
  fail(ErrorKind::numerical,
       "mu was not found in {} rounds of poles: the temperature is too low for the size of H, or "
       "the overlap matrix is nearly singular",
       most_rounds);
}

STARINV_INSTANTIATE(refine);

}  // namespace starinv
