#include "density/calculate.hpp"

#include "base/clock.hpp"
#include "base/fail.hpp"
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

}  // namespace

template <class T>
Density<T> calculate(Context<T>& context, Hints& kept_hints,
                     std::unique_ptr<Expansion>& expansion) {
  const Stopwatch watch;
  const DensityOptions& options = context.options;
  const double kt = options.temperature;
  context.groups.own().together([&] {
    for (const Pencil<T>& pencil : context.pencils)
      require_predicted_memory(*pencil.analysis, Scalars::complex, pencil.shifted_symmetry());
  });
  context.show("counting states", 0);
  // A failed search must not become the next one's start.
  Hints hints = std::exchange(kept_hints, {});
  context.groups.world().broadcast_value(hints.widenings);
  StateCounter<T> counter(context, std::move(hints));
  const std::vector<double> conditions = counter.conditions_of_overlaps();
  for (Index k = 0; k < count(conditions); ++k)
    context.pencils[k].overlap_condition = conditions[k];
  Interval spectrum = counter.spectrum();
  require_moderate_temperature(context, spectrum);

  // The poles are run for a μ near the spectrum, since the energies' errors grow with |μ|.
  std::optional<double> electrons = options.electrons;
  if (electrons > 0)
    electrons = std::max(*electrons, dilute_filling * context.capacity() / context.all.levels);
  FoundMu start =
      electrons ? counter.find_mu(spectrum, *electrons) : FoundMu{options.mu.value_or(0)};
  if (electrons != 0) counter.find_edge_above(start.mu, spectrum);
  const Interval range = range_of_mu(spectrum, kt);
  if (!electrons) start.mu = std::clamp(start.mu, range.low, range.high);
  const Filling filling = counter.filling(spectrum, start.mu, electrons);
  kept_hints = counter.hints();
  const double inertia_seconds = context.groups.world().max(watch.seconds());

  Density<T> result =
      refine(context, spectrum, filling.nearer_mu ? FoundMu{*filling.nearer_mu} : start, filling,
             expansion);
  if (filling.nearer_mu) move_mu(result, start.mu);
  if (!electrons) {
    const double mu = options.mu.value_or(0);
    move_mu(result, mu, mu < range.low ? std::exp((mu - range.low) / kt) : 1);
  } else if (const double factor = options.electrons.value_or(0) / *electrons; factor < 1) {
    move_mu(result, result.mu + kt * std::log(factor), factor);
  }
  result.statistics.factorizations += counter.factorizations();
  result.statistics.inertia_seconds = inertia_seconds;
  const double measured = result.statistics.check.measured_error;
  const MessageHandler& say = context.on_message;
  if (measured > notable_error && say && context.groups.team().root()) {
    say(Severity::warning,
        fmt::format("the density has lost digits, with a measured error of up to {:.1e}: H - zS is "
                    "ill-conditioned",
                    measured));
  }
  return result;
}

STARINV_INSTANTIATE(calculate);

}  // namespace starinv
