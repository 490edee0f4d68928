#include "density/calculate.hpp"

#include "base/fail.hpp"
#include "base/search.hpp"
#include "density/refine.hpp"
#include "solver/predict.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// So few electrons for each level follow Boltzmann's law to all digits.
constexpr double dilute_filling = 1e-16;

/// To another μ. That fills the same states if `factor` is 1, and else a dilute band, whose
/// occupations all change by that factor.
template <class T>
void move_mu(Density<T>& result, double mu, double factor = 1) {
  if (factor == 1) {
    for (std::size_t k = 0; k < result.free_energy_density.size(); ++k) {
      std::vector<T>& values = result.free_energy_density[k].values;
      for (std::size_t e = 0; e < values.size(); ++e)
        values[e] += (result.mu - mu) * result.density[k].values[e];
    }
  } else {
    result.free_energy += (mu - result.mu) * result.electrons;
    for (double* sum :
         {&result.electrons, &result.electrons_slope, &result.band_energy, &result.free_energy})
      *sum *= factor;
    for (auto* matrices : {&result.density, &result.energy_density, &result.free_energy_density}) {
      for (Matrix<T>& matrix : *matrices) {
        for (T& value : matrix.values) value *= factor;
      }
    }
  }
  result.mu = mu;
}

/// The energies err by the poles' tolerance times kT.
template <class T>
void require_moderate_temperature(const Context<T>& context, Interval spectrum) {
  const auto is_zero = [](const Pencil<T>& pencil) {
    return std::ranges::count(pencil.lower.hamiltonian, T{}) ==
           std::ssize(pencil.lower.hamiltonian);
  };
  const double excess = context.options.temperature / std::max(-spectrum.low, spectrum.high);
  const bool hot = excess * least_tolerance(context.options) >
                   std::max(context.check_limit(), context.options.tolerance);
  if (!context.groups.world().any(hot && !std::ranges::all_of(context.pencils, is_zero))) return;
  fail(ErrorKind::numerical,
       "kT is at least {:.0e} times any eigenvalue, which leaves the energies too few digits for "
       "the "
       "--check-limit of {:g}; the temperature must be in the units of H",
       excess, context.check_limit());
}

/// At the options' electrons, or else at `mu`.
template <class T>
Density<T> one_density(const Context<T>& context, StateCounter<T>& counter, Interval spectrum,
                       double mu, std::unique_ptr<Expansion>& expansion) {
  const DensityOptions& options = context.options;
  const double kt = options.temperature;
  // The poles are run for a μ near the spectrum, since the energies' errors grow with |μ|.
  std::optional<double> electrons = options.electrons;
  if (electrons > 0)
    electrons = std::max(*electrons, dilute_filling * context.capacity() / context.all.levels);
  FoundMu start = electrons ? find_mu(counter, spectrum, *electrons) : FoundMu{mu};
  if (electrons != 0) find_edge_above(counter, start.mu, spectrum);
  const Interval range = range_of_mu(spectrum, kt);
  if (!electrons) start.mu = std::clamp(start.mu, range.low, range.high);
  const Filling filling = find_filling(counter, spectrum, start.mu, electrons);
  Density<T> result =
      std::move(refine(context, spectrum, filling.nearer_mu ? FoundMu{*filling.nearer_mu} : start,
                       filling, expansion)[0]);
  if (filling.nearer_mu) move_mu(result, start.mu);
  if (!electrons) {
    move_mu(result, mu, mu < range.low ? std::exp((mu - range.low) / kt) : 1);
  } else if (const double factor = options.electrons.value_or(0) / *electrons; factor < 1) {
    move_mu(result, result.mu + kt * std::log(factor), factor);
  }
  return result;
}

/// From one round of poles. Empty if some μ needs poles of its own, as outside the spectrum.
template <class T>
std::vector<Density<T>> shared_densities(const Context<T>& context, StateCounter<T>& counter,
                                         Interval spectrum, std::span<const double> mus,
                                         std::unique_ptr<Expansion>& expansion) {
  const auto is_inside = [&](const Count& below) {
    return below.levels > 0 && below.levels < context.all.levels;
  };
  if (mus.size() < 2 || !std::ranges::all_of(counter.counts_at(mus), is_inside)) return {};
  Filling all{HUGE_VAL, HUGE_VAL};
  for (const double mu : mus) {
    const Filling own = find_filling(counter, spectrum, mu, std::nullopt);
    if (own.nearer_mu) return {};
    all = {std::min(all.electrons, own.electrons), std::min(all.energy, own.energy), std::nullopt,
           own.gap ? own.gap : all.gap};
  }
  const Interval range{std::ranges::min(mus), std::ranges::max(mus)};
  // The middle of a gap stays where it is from one SCF step to the next.
  const double middle = all.gap && all.gap->covers(range) ? all.gap->middle() : range.middle();
  std::vector<double> shifts;
  for (const double mu : mus) shifts.push_back((mu - middle) / context.options.temperature);
  std::vector<double> distinct = shifts;
  sort_unique(distinct);
  if (distinct.size() < shifts.size()) return {};
  std::vector<Density<T>> results = refine(context, spectrum, {middle}, all, expansion, shifts);
  for (std::size_t at = 0; at < mus.size(); ++at) results[at].mu = mus[at];
  return results;
}

}  // namespace

template <class T>
std::vector<Density<T>> calculate(Context<T> context, std::span<const double> mus, Hints& hints,
                                  std::unique_ptr<Expansion>& expansion) {
  context.groups.own().together([&] {
    for (const Pencil<T>& pencil : context.pencils)
      require_predicted_memory(*pencil.analysis, Scalars::complex, pencil.shifted_symmetry());
  });
  context.show("counting states", 0);
  // A failed search must not become the next one's start.
  StateCounter<T> counter(context, std::exchange(hints, {}));
  const std::vector<double> conditions = counter.conditions_of_overlaps();
  for (Index k = 0; k < count(conditions); ++k)
    context.pencils[k].overlap_condition = conditions[k];
  const Interval spectrum = counter.spectrum();
  require_moderate_temperature(context, spectrum);

  std::vector<Density<T>> results = shared_densities(context, counter, spectrum, mus, expansion);
  while (results.size() < mus.size())
    results.push_back(one_density(context, counter, spectrum, mus[results.size()], expansion));
  const double inertia_seconds = context.groups.world().max(counter.seconds());
  double measured = 0;
  for (Density<T>& result : results) {
    result.statistics.factorizations += counter.factorizations();
    result.statistics.inertia_seconds = inertia_seconds;
    measured = std::max(measured, result.statistics.check.measured_error);
  }
  const MessageHandler& say = context.on_message;
  if (measured > notable_error && say && context.groups.team().root()) {
    say(Severity::warning,
        fmt::format("the density has lost digits, with a measured error of up to {:.1e}: H - zS is "
                    "ill-conditioned",
                    measured));
  }
  hints = std::move(counter).leave(std::move(context.pencils));
  return results;
}

STARINV_INSTANTIATE(calculate);

}  // namespace starinv
