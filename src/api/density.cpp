#include "starinv/density.hpp"

#include "api/call.hpp"
#include "api/stated_symmetry.hpp"
#include "base/clock.hpp"
#include "base/fail.hpp"
#include "density/analyses.hpp"
#include "density/refine.hpp"
#include "extract/verdict.hpp"
#include "options/validate.hpp"
#include "solver/predict.hpp"

namespace starinv {

struct detail::DensityState {
  PoleGroups groups;
  Analyses analyses;
  Widenings widenings{};
  std::unique_ptr<Expansion> expansion;
};

namespace {

void validate(const DensityOptions& options) {
  if (!(options.temperature > 0 && is_finite(options.temperature)))
    fail(ErrorKind::input, "the temperature must be positive, but it is {}", options.temperature);
  if (!options.electrons && !options.mu)
    fail(ErrorKind::input, "either the number of electrons or mu must be given");
  if (!is_finite(options.mu.value_or(0))) fail(ErrorKind::input, "mu is NaN or infinite");
  if (!is_finite(options.electrons.value_or(0)))
    fail(ErrorKind::input, "the number of electrons is NaN or infinite");
  if (!(options.spin_degeneracy > 0 && is_finite(options.spin_degeneracy))) {
    fail(ErrorKind::input, "the spin degeneracy must be positive, but it is {}",
         options.spin_degeneracy);
  }
  if (!(options.tolerance >= 1e-14 && options.tolerance < 1)) {
    fail(ErrorKind::input, "the tolerance must be at least 1e-14 and below 1, but it is {}",
         options.tolerance);
  }
}

void require_same(const DensityOptions& options, std::size_t k_points, const Comm& comm) {
  constexpr double absent = std::numeric_limits<double>::infinity();
  const std::array mine{options.temperature,
                        options.electrons.value_or(absent),
                        options.mu.value_or(absent),
                        options.spin_degeneracy,
                        options.tolerance,
                        static_cast<double>(options.energy_density),
                        static_cast<double>(k_points)};
  auto first = mine;
  comm.broadcast_value(first);
  if (first != mine)
    fail(ErrorKind::input, "the ranks pass different options or numbers of k-points");
  if (k_points == 0) fail(ErrorKind::input, "there is no k-point");
}

void require_possible(double electrons, double capacity) {
  if (electrons >= 0 && electrons <= capacity * (1 + 1e-14)) return;
  fail(ErrorKind::input,
       "the electron count {} is impossible: it must be from 0 to {:.15g}, which fills all states",
       electrons, capacity);
}

void warn_if_inaccurate(const DensityStatistics& statistics, double temperature,
                        const MessageHandler& say) {
  if (statistics.check.row_error > row_error_limit) {
    say(Severity::warning, fmt::format("a pole's inverse has a row error of {:.1e}: H - zS is "
                                       "ill-conditioned, and the result has lost digits",
                                       statistics.check.row_error));
  }
  if (temperature > 1e4 * std::max(-statistics.lowest, statistics.highest)) {
    say(Severity::warning,
        "kT is over 1e4 times any eigenvalue: the energies and the energy-density matrix have lost "
        "digits");
  }
}

/// Everything after the analysis.
template <class T>
Density<T> calculate(detail::DensityState& state, const Context<T>& context) {
  const Stopwatch watch;
  const DensityOptions& options = context.options;
  context.groups.own().together([&] {
    for (const Pencil<T>& pencil : context.pencils)
      require_predicted_memory(*pencil.analysis, Scalars::complex, pencil.shifted_symmetry());
  });
  context.show("counting states", 0);
  StateCounter<T> counter(context);
  counter.require_definite_overlaps();
  // A failed search must not become the next one's start.
  Widenings widenings = std::exchange(state.widenings, {});
  Interval spectrum = counter.spectrum(widenings);
  state.widenings = widenings;
  // The energies' errors grow with |μ|, so a far one is moved in.
  const Interval range = range_of_mu(spectrum, options.temperature);
  const FoundMu start = options.electrons
                            ? counter.find_mu(spectrum)
                            : FoundMu{std::clamp(options.mu.value_or(0), range.low, range.high)};
  const Filling filling = counter.filling(spectrum, start.mu);
  const double inertia_seconds = context.groups.world().max(watch.seconds());

  Density<T> result =
      refine(context, spectrum, filling.nearer_mu ? FoundMu{*filling.nearer_mu} : start, filling,
             state.expansion);
  if (filling.nearer_mu) result.mu = start.mu;
  if (!options.electrons) result.mu = options.mu.value_or(0);
  result.statistics.factorizations += counter.factorizations();
  result.statistics.inertia_seconds = inertia_seconds;
  return result;
}

template <class T>
Density<T> density_of(detail::DensityState& state, std::span<const KPoint<T>> k_points,
                      const DensityOptions& options) {
  const Stopwatch watch;
  const Comm& world = state.groups.world();
  validate_options(state.analyses.options(), world);
  validate(options);
  require_same(options, k_points.size(), world);
  const Interruptible interruptible =
      repeating_progress(state.analyses.options(), world, "analysing");
  Context<T> context{state.groups, options, state.analyses.options().on_progress};
  for (const KPoint<T>& k_point : k_points) {
    const KPoint<T> stated = with_stated_symmetry(k_point, state.analyses.options());
    context.pencils.push_back(
        make_pencil(stated, state.groups, state.analyses.options().on_message));
  }
  require_possible(options.electrons.value_or(0), context.capacity());
  for (const Pencil<T>& pencil : context.pencils) {
    if (!pencil.real && state.analyses.options().factorizer == Factorizer::ldlt)
      fail(ErrorKind::input, "a complex H or S makes H - zS general, which ldlt cannot factorize");
  }
  context.show("analysing", 0);
  const int analyses = state.analyses.serve(context.pencils, state.groups);
  if (analyses > 0) state.widenings = {};
  const double analyze_seconds = world.max(watch.seconds());

  Density<T> result = calculate(state, context);
  DensityStatistics& statistics = result.statistics;
  statistics.analyses = analyses;
  statistics.analysis = context.pencils[0].analysis->statistics;
  world.broadcast_value(statistics.analysis);
  statistics.analyze_seconds = analyze_seconds;
  statistics.seconds = world.max(watch.seconds());
  if (const MessageHandler& say = state.analyses.options().on_message; say && world.root())
    warn_if_inaccurate(statistics, options.temperature, say);
  return result;
}

}  // namespace

DensitySolver::DensitySolver(const Options& options, int pole_groups) {
  const Comm world(options.communicator);
  state_ = public_call(world, [&] {
    return std::make_unique<detail::DensityState>(
        detail::DensityState{PoleGroups(world, pole_groups), Analyses(options)});
  });
}

DensitySolver::DensitySolver(DensitySolver&&) noexcept = default;
DensitySolver& DensitySolver::operator=(DensitySolver&&) noexcept = default;
DensitySolver::~DensitySolver() = default;

Density<double> DensitySolver::solve(std::span<const KPoint<double>> k_points,
                                     const DensityOptions& options) {
  return public_call(state_->groups.world(),
                     [&] { return density_of(*state_, k_points, options); });
}

Density<Complex> DensitySolver::solve(std::span<const KPoint<Complex>> k_points,
                                      const DensityOptions& options) {
  return public_call(state_->groups.world(),
                     [&] { return density_of(*state_, k_points, options); });
}

}  // namespace starinv
